// An order of the users that follows from their channels and weights alone. Searching in that order
// makes the answer the same however the caller numbers them.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// For users of so many rows from `one` and from `other` on. Compares those of h_ri number by
// number, then those of h_rt, and then the weights.
template <class T>
bool comes_before(const Job<T>& job, Index item, Index one, Index other, Index rows) {
  const Index tones = job.sizes.tones;
  for (const bool direct : {false, true}) {
    const Operand<std::complex<T>>& h = direct ? job.h_rt : job.h_ri;
    const Index length = 2 * (direct ? job.sizes.n_tx : job.layout.elements);
    for (Index s = 0; h.data && s < tones; ++s) {
      const T* const all = reinterpret_cast<const T*>(h[item * tones + s]);
      const T* const end = all + (one + rows) * length;
      const auto [mine, theirs] = std::mismatch(all + one * length, end, all + other * length);
      if (mine != end) return *mine < *theirs;
    }
  }
  return job.weights.data && job.weights[item][one] < job.weights[item][other];
}

// Writes the caller's number of each row, and where each receiver's rows begin and end. It sorts by
// insertion, which is safe although the channels have not yet been checked for NaN.
template <class T>
void order_users(const Job<T>& job, Index item, Index* order, std::vector<Index>& edges) {
  const Index n_rx = job.sizes.n_rx;
  const bool has_users = job.objective->beams == ObjectiveKind::Beams::for_users;
  std::iota(order, order + n_rx, 0);
  edges.assign(1, 0);
  while (edges.back() < n_rx) {
    const Index first = edges.back();
    auto place = static_cast<Index>(edges.size()) - 1;
    const Index* const antennas = has_users ? job.terms.antennas.each : nullptr;
    const Index rows = antennas ? antennas[place] : has_users ? 1 : n_rx;
    edges.push_back(first + rows);
    for (; place > 0; --place) {
      const Index begin = edges[place - 1];
      const Index others = edges[place] - begin;
      if (others != rows ? others < rows : !comes_before(job, item, first, order[begin], rows))
        break;
      std::rotate(order + begin, order + edges[place], order + edges[place + 1]);
      edges[place] = begin + rows;
    }
  }
}

}  // namespace bdris::detail
