// The stored form of a discrete surface: for each group, an index into a table of blocks.
#pragma once

#include "bdris/detail/linalg/beam.hpp"

namespace bdris::detail {

struct Table {
  const std::complex<double>* blocks;  // Row-major. They need not be symmetric or unitary.
  Index count;
  Index size;  // Of a group.

  // Row i of a state's block, times the group's x.
  [[nodiscard]] BDRIS_INLINE Complex<double> row_times(Index state, Index i,
                                                       const Complex<double>* x) const {
    const std::complex<double>* const row = blocks + (state * size + i) * size;
    Complex<double> sum = widen(row[0]) * x[0];
    for (Index j = 1; j < size; ++j) sum = plus_product(sum, widen(row[j]), x[j]);
    return sum;
  }

  // y = Theta x, for n elements.
  BDRIS_NOINLINE void scatter(const Index* states, Index n, const Complex<double>* x,
                              Complex<double>* y) const {
    for (Index first = 0; first < n; first += size, ++states) {
      for (Index i = 0; i < size; ++i) y[first + i] = row_times(*states, i, x + first);
    }
  }
};

}  // namespace bdris::detail
