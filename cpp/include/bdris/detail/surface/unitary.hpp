// The stored form of a surface that is not reciprocal.
//
// A group of n elements has m real orthonormal vectors, as many as it would have modes, and some
// may be zero. With those as the rows of V, its block is j I + V^T (W - j I) V. Its record holds
// the complex W row by row, and then V.
#pragma once

#include "bdris/detail/linalg/beam.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// y = Theta x, in the layout's order.
BDRIS_NOINLINE inline void scatter_unitary(const Layout& layout, const double* record,
                                           const Complex<double>* x, Complex<double>* y,
                                           Scratch<Complex<double>>& scratch) {
  for (const Run& run : layout) {
    const Index n = run.size;
    const Index m = layout.modes(n);
    Complex<double>* const along = scratch.get(m);
    for (Index g = 0; g < run.count; ++g, x += n, y += n, record += layout.unitary_record(n)) {
      const double* const v = record + 2 * m * m;
      for (Index i = 0; i < n; ++i) y[i] = {-x[i].im, x[i].re};
      for (Index a = 0; a < m; ++a) {
        Complex<double> sum{};
        for (Index i = 0; i < n; ++i) sum = plus_scaled(sum, v[a * n + i], x[i]);
        along[a] = sum;
      }
      for (Index a = 0; a < m; ++a) {
        const double* const w = record + 2 * a * m;
        Complex<double> sum{along[a].im, -along[a].re};
        for (Index c = 0; c < m; ++c) sum = plus_product(sum, {w[2 * c], w[2 * c + 1]}, along[c]);
        for (Index i = 0; i < n; ++i) y[i] = plus_scaled(y[i], v[a * n + i], sum);
      }
    }
  }
}

}  // namespace bdris::detail
