// The best powers for parallel channels.
#pragma once

#include <algorithm>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

// Shares `total` so as to maximise sum log(1 + power gain), and returns that sum. Depths count from
// the best channel's, or at a low SNR the power would be lost beside 1 / gain.
BDRIS_NOINLINE inline double fill_water(const double* gains, Index count, double total,
                                        double* powers) {
  const double best = *std::max_element(gains, gains + count);
  double* const depths = powers;
  for (Index i = 0; i < count; ++i) depths[i] = gains[i] > 1e-300 ? 1 / gains[i] - 1 / best : total;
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
  double rate = 0;
  for (Index i = 0; i < count; ++i) {
    powers[i] = std::max(level - depths[i], 0.0);
    if (powers[i] > 0) rate += std::log1p(powers[i] * gains[i]);
  }
  return rate;
}

}  // namespace bdris::detail
