// Real vectors of any length, without padding.
#pragma once

#include "bdris/detail/linalg/beam.hpp"

namespace bdris::detail {

BDRIS_NOINLINE inline double dot(const double* x, const double* y, Index size) {
  Array<Quad, 4> sums{};
  Index i = 0;
  for (; i + 4 * kQuad <= size; i += 4 * kQuad) {
    BDRIS_UNROLL
    for (int k = 0; k < 4; ++k)
      sums[k] = mul_add(load<Quad>(x + i + k * kQuad), load<Quad>(y + i + k * kQuad), sums[k]);
  }
  double sum = sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < size; ++i) sum += x[i] * y[i];
  return sum;
}

// y += factor x
BDRIS_NOINLINE inline void add_scaled(double factor, const double* x, double* y, Index size) {
  for (Index i = 0; i < size; ++i) y[i] = mul_add(factor, x[i], y[i]);
}

// Replaces depths, of which the least is 0, by the water above each.
inline void pour(double total, Index count, double* depths) {
  double level = total;
  for (Index before = count + 1;;) {  // Each pass lowers the level, and leaves more channels dry.
    double sum = total;
    Index wet = 0;
    for (Index i = 0; i < count; ++i) {
      sum += depths[i] < level ? depths[i] : 0;
      wet += depths[i] < level ? 1 : 0;
    }
    if (wet == 0 || wet >= before) break;
    level = sum / static_cast<double>(wet);
    before = wet;
  }
  for (Index i = 0; i < count; ++i) depths[i] = std::max(level - depths[i], 0.0);
}

}  // namespace bdris::detail
