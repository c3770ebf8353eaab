// What the built-in objectives share: the units of a link, and a precoder that is reported with the
// value of its rounded numbers.
#pragma once

#include "bdris/detail/objective/aimed.hpp"

namespace bdris::detail {

class Precoded : public Aimed {
 public:
  bool needed_beams(const PerSubcarrier& h, const PerSubcarrier& /*g*/, const double* u,
                    PerSubcarrier& beams) override {
    precode(h, u, beams);
    return false;
  }

  bool is_unbeatable(const SearchPoint& point) override {
    return !beats(bound(), point.value, kWorthwhile);
  }

  [[nodiscard]] double bound() const override { return bound_; }

  [[nodiscard]] double in_units(double value) const override { return value * bits_ * weight_; }

 protected:
  static constexpr bool kHasKinksAtLimits = false;
  static constexpr double kMargin = 1e-13;  // Of a bound, for its own rounding.

  BDRIS_COLD Precoded(LinkViews& link, Index stream_count, Index columns, Index amplitude_count = 0,
                      bool are_matrices = false)
      : Aimed(link, stream_count, columns, amplitude_count, are_matrices),
        beams_(sizes_.tones, columns, sizes_.n_tx) {}

  // Writes the beams as rows, at any scale.
  virtual void precode(const PerSubcarrier& h, const double* u, PerSubcarrier& beams) = 0;

  // The value of any beams, from its definition. With users, also that of each.
  virtual double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                           double* user_values) = 0;

  // Below 2^-kSnrRange rates are in proportion to the SNR, so the search stays there. False above
  // 2^kSnrRange.
  bool take_snr() {
    constexpr int kSnrRange = 300;  // 900 dB.
    int above = 0;
    int below = 0;
    const double mantissa =
        std::frexp(conditions_.tx_power, &above) / std::frexp(conditions_.noise_power, &below);
    const bool sends = conditions_.tx_power > 0;
    const int exponent = sends ? above - below + 2 * conditions_.exponent : -kSnrRange;
    snr_ = std::ldexp(sends ? mantissa : 1, std::max(exponent, -kSnrRange));
    bits_ = sends ? std::ldexp(1 / std::log(2.0), std::min(exponent + kSnrRange, 0)) : 0;
    return exponent <= kSnrRange;
  }

  // H W, where the columns of W are `count` beams.
  Source receive(Source h, Source beams, Index count) {
    transpose(beams, count, sizes_.n_tx, 1, zeros(transposed_, sizes_.n_tx, count));
    product(h, transposed_.source(), {sizes_.n_rx, sizes_.n_tx, count},
            zeros(received_, sizes_.n_rx, count), interrupt_);
    return received_.source();
  }

  // What `send` holds to the whole power.
  virtual double beam_power() {
    double power = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index k = 0; k < columns_; ++k) power += squared_norm(beams_[s][k], sizes_.n_tx);
    }
    return power;
  }

  // Reports `beams_` with this norm, in the mean over a band, and returns what they deliver. Where
  // nothing arrives, the first antenna sends.
  BDRIS_NOINLINE double send(const PerSubcarrier& h, double norm, Report& out) {
    const bool is_silent = !(beam_power() > 0);
    for (Index s = 0; is_silent && s < sizes_.tones; ++s) set_entry(beams_[s][0], 0, {1, 0});
    const double scale = std::sqrt(static_cast<double>(sizes_.tones) / beam_power());
    int shift = 0;
    const double root = norm > 0 ? std::frexp(norm, &shift) : 1;
    const double back = norm > 0 ? std::ldexp(1.0, shift) : 0;
    for_each_entry({sizes_.tones, columns_, sizes_.n_tx}, [&](Index s, Index k, Index j) {
      Complex<double> z = scaled(entry(beams_[s][k], j), scale * root);
      if (conditions_.is_single) z = widen(narrow<float>(z));
      set_entry(out.precoder[s][k], j, scaled(z, back));
      set_entry(beams_[s][k], j, scaled(z, 1 / root));
    });
    return delivered(h, beams_, out.user_values.data());
  }

  // In bits, at the whole power.
  void report_rate(const PerSubcarrier& h, Report& out) {
    const double rate = send(h, std::sqrt(conditions_.tx_power), out);
    out.value = in_units(rate);
    out.bound = in_units(std::max(bound_ * (1 + kMargin), rate));
    for (Index k = 0; k < sizes_.n_rx; ++k) out.user_values[k] *= bits_;
  }

  double snr_ = 1;    // At a channel of 1 and the whole power.
  double bits_ = 1;   // The caller's, in one nat.
  double bound_ = 0;  // What no Theta can beat.
  PerSubcarrier beams_;

 private:
  AnyRows transposed_, received_;
};

}  // namespace bdris::detail
