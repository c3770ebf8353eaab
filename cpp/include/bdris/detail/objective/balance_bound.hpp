// What no Theta can give users who must all be served. Each of three limits is a proof:
//
// - A user with at most the gain g on its own needs the power SINR / g, also for a mean rate.
// - The rates add up to no more than the capacity.
// - The numbers SINR / (1 + SINR) add up to less than the rank of H, since they are the diagonal of
//   I - E in the uplink. On a band that holds for each user's best subcarrier, and all their ranks.
#pragma once

#include <limits>

#include "bdris/detail/objective/bound.hpp"
#include "bdris/detail/objective/one_stream.hpp"

namespace bdris::detail {

class BalanceBound {
 public:
  BDRIS_COLD explicit BalanceBound(const Band& band) : band_(band), gains_(band.sizes.n_rx) {}

  void find_gains(OneStream& stream) {
    for (Index k = 0; k < band_.sizes.n_rx; ++k) {
      gains_[k] = 0;
      for (Index s = 0; s < band_.sizes.tones; ++s) {
        stream.solve(band_, s, k, 1, nullptr);
        gains_[k] = std::max(gains_[k], stream.upper_bound);
      }
    }
  }

  [[nodiscard]] bool is_heard(Index user) const { return gains_.data()[user] > 1e-100; }

  // In nats. `capacity` was found for this SNR.
  double fair_rate(double snr, RateBound& capacity) {
    const auto users = static_cast<double>(band_.sizes.n_rx);
    double cost = 0;
    for (Index k = 0; k < band_.sizes.n_rx; ++k) cost += 1 / gains_[k];
    const double sinr =
        users > rank() ? std::min(snr / cost, rank() / (users - rank())) : snr / cost;
    return std::min(std::log1p(sinr), capacity.with_streams(band_.sizes.streams()) / users);
  }

  // As an SNR, which is infinite for targets out of reach. `capacity` was found for an SNR of 1.
  double least_power(const double* targets, RateBound& capacity) {
    double power = 0;
    double rate = 0;
    double spare = 0;
    double excess = -rank();
    for (Index k = 0; k < band_.sizes.n_rx; ++k) {
      if (targets[k] == 0) continue;
      power += targets[k] / gains_[k];
      rate += std::log1p(targets[k]);
      spare += 1 / (1 + targets[k]);
      ++excess;
    }
    if (spare <= excess) return std::numeric_limits<double>::infinity();
    if (!(power > 0 && power < 1e200)) return power;
    // Each factor is the root of the one before, so this halves an interval of logarithms.
    for (int halving = 6; halving > -20; --halving) {
      const double more = power * std::exp2(std::ldexp(1.0, halving));
      if (capacity.with_streams(band_.sizes.streams(), more) < rate) power = more;
    }
    return power;
  }

 private:
  [[nodiscard]] double rank() const {
    return static_cast<double>(band_.sizes.tones * band_.sizes.streams());
  }

  const Band& band_;
  Reals gains_;  // No less than what each user could have alone.
};

}  // namespace bdris::detail
