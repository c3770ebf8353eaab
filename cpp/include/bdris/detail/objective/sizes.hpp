// Which objective is wanted, and the sizes of its channel.
#pragma once

#include <cstdint>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

enum class Aim : std::uint8_t { capacity, sum_rate, power };

struct BandSizes {
  Index tones;  // The subcarriers that share one Theta.
  Index n_rx;
  Index n_tx;

  [[nodiscard]] Index streams() const { return n_rx < n_tx ? n_rx : n_tx; }
  [[nodiscard]] Index beams(Aim aim) const {
    if (aim == Aim::power) return 1;
    return aim == Aim::capacity ? streams() : n_rx;
  }

  // The real directions that the channels can span in a group.
  [[nodiscard]] Index most_modes() const { return 2 * tones * (n_rx + n_tx); }
};

}  // namespace bdris::detail
