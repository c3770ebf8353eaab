// A batch of links to search: where the channels are, and where the answers go.
#pragma once

#include <cstdint>

#include "bdris/detail/objective/sizes.hpp"
#include "bdris/detail/surface/impedances.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris::detail {

template <class T>
struct SearchProblem {
  Layout layout;  // With sizes.most_modes().
  BandSizes sizes;
  Operand<std::complex<T>> h_ri;  // Row-major. Subcarrier s of item i is at i * tones + s.
  Operand<std::complex<T>> h_it;
  Operand<std::complex<T>> h_rt;  // Null data: no direct link.
  Operand<double> noise_power;    // These two have one entry for an item. A power has no noise.
  Operand<double> weights;        // For each row, or its target SINR. Null data: all ones.
  Aim objective;
  double tx_power;
  double tol;
  Index max_iter;
  Index restarts;

  T* modes;
  std::complex<T>* channel;
  std::complex<T>* precoder;
  T* user_value;  // May be null.
  T* value;
  T* bound;  // From above, but from below for a least power. A caller's function has none.
  std::int64_t* iterations;
  bool* converged;

  Terms terms{};
  Restriction restriction{};
  Impedances impedances{};
  Operand<Index> rounded{};  // With a table, the ideal design's settings. The answer is no worse.
  double* values = nullptr;  // In place of the modes, for a wiring or unitary blocks.
  Index* states = nullptr;   // Or for a table.
  std::complex<T>* combiner = nullptr;  // For the power at one receiver.
};

}  // namespace bdris::detail
