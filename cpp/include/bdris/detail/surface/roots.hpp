// The square roots of the resistances of elements that couple, and their inverses.
#pragma once

#include <vector>

#include "bdris/detail/linalg/reals.hpp"
#include "bdris/detail/linalg/spectrum.hpp"
#include "bdris/detail/surface/impedances.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// For the rows and columns [begin, end) of a real symmetric m of this size. Adds the root to the
// same place in `out`, and its inverse size^2 further on. Returns the least eigenvalue.
BDRIS_COLD inline double add_roots(const double* m, Index size, Index begin, Index end, double* out,
                                   InterruptCheck& interrupt) {
  const Index n = end - begin;
  AnyRows part(n, n);
  for (Index k = 0; k < n * n; ++k)
    set_entry(part[k / n], k % n, {m[(begin + k / n) * size + begin + k % n], 0});
  Spectrum spectrum(interrupt);
  spectrum.decompose(part.target(), n);
  std::vector<double> v(n);
  for (Index k = 0; k < n; ++k) {
    const double root = std::sqrt(std::max(spectrum.value(k), 1e-16 * spectrum.value(0) + 1e-300));
    for (Index i = 0; i < n; ++i) v[i] = entry(spectrum.vectors()[k], i).re;
    for (Index i = 0; i < n; ++i) {
      double* const row = out + (begin + i) * size + begin;
      add_scaled(v[i] * root, v.data(), row, n);
      add_scaled(v[i] / root, v.data(), row + size * size, n);
    }
    interrupt.count(n * n);
  }
  return spectrum.value(n - 1);
}

// `m` holds six matrices: the real and the imaginary part, the roots of the whole, and zeros, which
// become the roots within the groups.
BDRIS_COLD inline Impedances with_groups(double* m, const Layout& layout, double z0,
                                         double sensitivity, InterruptCheck& interrupt) {
  const std::vector<Index> edges = edges_of(layout);
  const Index size = layout.elements * layout.elements;
  double* const own = m + (edges.size() > 2 ? 4 : 2) * size;
  for (std::size_t g = 1; edges.size() > 2 && g < edges.size(); ++g)
    add_roots(m, layout.elements, edges[g - 1], edges[g], own, interrupt);
  return {m, m + size, {m + 2 * size, m + 3 * size}, {own, own + size}, z0, sensitivity};
}

}  // namespace bdris::detail
