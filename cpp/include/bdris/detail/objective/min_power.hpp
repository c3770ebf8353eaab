// The least transmit power that gives each user its SINR. The weights are those targets.
#pragma once

#include "bdris/detail/objective/balance.hpp"

namespace bdris::detail {

class MinPower final : public Balance {
 public:
  BDRIS_COLD explicit MinPower(LinkViews& link) : Balance(link, true) {}

  // The bound is an SNR, and the search looks no further than kMostPower times that.
  bool begin(const Conditions& conditions) override {
    conditions_ = conditions;
    for (Index k = 0; k < sizes_.n_rx; ++k)
      weights_[k] = target(k) > 0 ? std::clamp(target(k), 1e-60, 1e60) : 0;
    capacity_.find(1);
    limits_.find_gains(stream_);
    bound_ = limits_.least_power(weights_.data(), capacity_);
    const bool has_hope = bound_ > 0 && bound_ < 1e200;
    snr_ = has_hope ? kMostPower * bound_ : 1;
    leave_out_the_unheard(has_hope);
    return true;
  }

  // The value is the search's SNR over the one that the targets need.
  [[nodiscard]] double bound() const override { return snr_ / bound_; }

  bool is_unbeatable(const SearchPoint& point) override {
    return Precoded::is_unbeatable(point) || snr_ < bound_;
  }

  [[nodiscard]] double in_units(double value) const override {
    return value < 1 ? std::numeric_limits<double>::infinity()
                     : std::pow(amplitude_of(snr_ / value), 2);
  }

  [[nodiscard]] double worth() const override { return snr_; }

  // The power is infinite unless the beams are seen to meet the targets.
  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    precode(h, nullptr, beams_);
    snr_ = point.value < 1 ? 0 : snr_needed(h, out.user_values) * beam_power();
    double amplitude = amplitude_of(snr_);
    send(h, amplitude, out);
    const double share = conditions_.is_single ? 1 - 1e-4 : 1 - 1e-6;
    const double power = amplitude * amplitude;
    bool is_met = std::isfinite(conditions_.is_single ? static_cast<float>(power) : power);
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      const bool is_clear = snr_ * squared_norm(h[0][k], sizes_.n_tx) < kLoudest;
      is_met &= target(k) == 0 || (is_clear && out.user_values[k] >= std::log1p(target(k) * share));
    }
    out.is_feasible = is_met;
    if (!is_met) {
      out.precoder.clear();
      amplitude = std::numeric_limits<double>::infinity();
    }
    const double least = std::min(amplitude_of(bound_ * (1 - kMargin)), amplitude);
    out.value = amplitude * amplitude;
    out.bound = least * least;
    for (Index k = 0; k < sizes_.n_rx; ++k)
      out.user_values[k] = is_met ? out.user_values[k] / std::log(2.0) : 0;
  }

 private:
  static constexpr double kMostPower = 1e10;
  static constexpr double kLoudest = 1e18;  // Above this SNR, rounding decides what leaks.

  [[nodiscard]] double target(Index user) const { return conditions_.weights[user]; }

  [[nodiscard]] double amplitude_of(double snr) const {
    return std::ldexp(std::sqrt(snr) * std::sqrt(conditions_.noise_power), -conditions_.exponent);
  }

  // The search's, or more where its rounding left a user short. It is 0 if that cannot help.
  double snr_needed(const PerSubcarrier& h, Reals& rates) {
    Reals without_noise(sizes_.n_rx);
    delivered(h, beams_, rates.data());
    const double snr = std::exchange(snr_, std::numeric_limits<double>::infinity());
    delivered(h, beams_, without_noise.data());
    double factor = 1;
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      const double wanted = target(k) / std::expm1(rates[k]);
      if (target(k) == 0 || wanted < 1 + 1e-9) continue;
      const double taken = target(k) / std::expm1(without_noise[k]);  // By the interference.
      if (!(taken < 1 - 1e-9)) return 0;
      factor = std::max(factor, (wanted - taken) / (1 - taken));
    }
    return snr * factor * (1 + 1e-12);
  }
};

inline constexpr ObjectiveKind kMinPower{"min-power", ObjectiveKind::Beams::for_users,
                                         make_objective<MinPower>, true, true};

}  // namespace bdris::detail
