// A batch of links whose rates are wanted: where the channels are, and where the answers go.
#pragma once

#include <cstdint>

#include "bdris/detail/objective/sizes.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

template <class T>
struct SearchProblem {
  Layout layout;  // With sizes.most_modes().
  BandSizes sizes;
  Operand<std::complex<T>> h_ri;  // Row-major. Subcarrier s of item i is at i * tones + s.
  Operand<std::complex<T>> h_it;
  Operand<std::complex<T>> h_rt;  // Null data: no direct link.
  Operand<double> noise_power;    // These two have one entry for an item.
  Operand<double> weights;        // Null data: all ones.
  Rate objective;
  double tx_power;
  double tol;
  Index max_iter;
  Index restarts;

  T* modes;
  std::complex<T>* channel;
  std::complex<T>* precoder;
  T* user_rate;  // Only for the sum rate.
  T* rate;
  T* upper_bound;
  std::int64_t* iterations;
  bool* converged;
};

}  // namespace bdris::detail
