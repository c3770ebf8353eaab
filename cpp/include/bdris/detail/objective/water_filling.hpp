// The best powers for parallel channels.
#pragma once

#include <algorithm>

#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

// sum log(1 + power gain). Logarithms are dear, so one serves many terms: (1 + x)(1 + y) is
// 1 + (x + y + xy), which loses no digits.
inline double parallel_rate(const double* gains, const double* powers, Index count) {
  double rate = 0;
  double gathered = 0;
  for (Index i = 0; i < count; ++i) {
    const double snr = powers[i] * gains[i];
    if (i % 16 == 15 || std::max(snr, gathered) > 1e100)
      rate += std::log1p(std::exchange(gathered, 0));
    gathered = mul_add(gathered, 1 + snr, snr);
  }
  return rate + std::log1p(gathered);
}

// Shares `total` so as to maximise sum log(1 + power gain), and returns that sum. Depths count from
// the best channel's, or at a low SNR the power would be lost beside 1 / gain.
BDRIS_NOINLINE inline double fill_water(const double* gains, Index count, double total,
                                        double* powers) {
  const double best = *std::max_element(gains, gains + count);
  for (Index i = 0; i < count; ++i) powers[i] = gains[i] > 1e-300 ? 1 / gains[i] - 1 / best : total;
  pour(total, count, powers);
  return parallel_rate(gains, powers, count);
}

}  // namespace bdris::detail
