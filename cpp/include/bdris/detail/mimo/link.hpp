// One MIMO link in double precision, with its elements sorted by group.
#pragma once

#include <vector>

#include "bdris/detail/linalg/matrix.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// From so many antennas at one end on, the products with its channel are most of the work.
constexpr Index kMany = 24;

// H_RT + H_RI Theta H_IT = 2^exponent (A + B Theta C). K is 4 for up to four antennas at each end,
// and otherwise kAny. Each row is a vector z over the antennas of one end that meets a beam as
// z^H beam, so the two ends are treated alike.
template <int K>
struct Link {
  Link(const Layout& layout, Index receiving, Index transmitting)
      : n_rx(receiving),
        n_tx(transmitting),
        a(n_rx, n_tx),
        b(layout.elements, n_rx),
        c(layout.elements, n_tx),
        edges(edges_of(layout)) {}

  [[nodiscard]] Index groups() const { return static_cast<Index>(edges.size()) - 1; }
  [[nodiscard]] Index elements() const { return edges.back(); }

  Index n_rx, n_tx;
  Rows<K, K> a;     // The conjugates of the rows of A.
  Rows<kAny, K> b;  // The columns of B.
  Rows<kAny, K> c;  // The conjugates of the rows of C.
  int exponent = 0;
  std::vector<Index> edges;  // Group g is rows [edges[g], edges[g + 1]) of b and c.
};

}  // namespace bdris::detail
