// A batch of links whose rates are wanted: where the channels are, and where the answers go.
#pragma once

#include <cstdint>

#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

enum class Rate : std::uint8_t { capacity, sum_rate };

struct BandSizes {
  Index tones;  // The subcarriers that share one Theta.
  Index n_rx;
  Index n_tx;

  [[nodiscard]] Index streams() const { return n_rx < n_tx ? n_rx : n_tx; }
  [[nodiscard]] Index beams(Rate rate) const { return rate == Rate::capacity ? streams() : n_rx; }

  // The real directions that the channels can span in a group.
  [[nodiscard]] Index most_modes() const { return 2 * tones * (n_rx + n_tx); }
};

template <class T>
struct RateProblem {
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
