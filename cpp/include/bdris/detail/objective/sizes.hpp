// Which objective is wanted, and the sizes of its channel.
#pragma once

#include <complex>
#include <cstdint>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

enum class Aim : std::uint8_t { capacity, sum_rate, power, fair_rate, least_power, custom };

// Those that choose which streams or users get power.
constexpr bool selects_streams(Aim aim) { return aim == Aim::capacity || aim == Aim::sum_rate; }
// Those that serve every user, at SINRs in given proportions.
constexpr bool balances(Aim aim) { return aim == Aim::fair_rate || aim == Aim::least_power; }
constexpr bool has_users(Aim aim) { return aim == Aim::sum_rate || balances(aim); }

// One call of a caller's function, in the caller's units.
struct FunctionCall {
  const std::complex<double>* point;  // H and then W, row-major.
  std::complex<double>* gradient;     // dF/dRe + j dF/dIm, in the same order.
  bool is_for_differences;            // The value is known, and came without a gradient.
  double value;
  bool has_gradient;
};

// What some objectives need beside their Aim.
struct Terms {
  const Index* antennas = nullptr;  // Of each user of a sum rate. Null is one for each.
  Index users = 0;
  bool (*function)(void* context, FunctionCall& call) = nullptr;  // False stops the search.
  void* context = nullptr;
  Index streams = 0;  // The columns of its W.
};

struct BandSizes {
  Index tones;  // The subcarriers that share one Theta.
  Index n_rx;
  Index n_tx;

  [[nodiscard]] Index streams() const { return n_rx < n_tx ? n_rx : n_tx; }

  // For a caller's function, those that fix the whole channel.
  [[nodiscard]] Index beams(Aim aim) const {
    if (aim == Aim::power) return 1;
    return has_users(aim) ? n_rx : streams();
  }

  // Those of the precoder.
  [[nodiscard]] Index columns(Aim aim, const Terms& terms) const {
    return aim == Aim::custom ? terms.streams : beams(aim);
  }

  // The real directions that the channels can span in a group.
  [[nodiscard]] Index most_modes() const { return 2 * tones * (n_rx + n_tx); }
};

}  // namespace bdris::detail
