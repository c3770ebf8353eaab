// The weighted sum rate of users who treat each other's streams as noise.
//
// The downlink reaches the same SINRs as an uplink with the same total power and MMSE filters. So
// only the uplink's amplitudes are unknown. With them and the SNR in the rows of X, and
// E = inv(I + X X^H), user k has the rate -log E_kk.
#pragma once

#include "bdris/detail/objective/objective.hpp"

namespace bdris::detail {

class SumRate final : public ChannelObjective {
 public:
  BDRIS_COLD SumRate(BandSizes sizes, Pulse& pulse)
      : ChannelObjective(sizes, pulse),
        users_(sizes.n_rx),
        x_(users_, sizes.n_tx),
        filters_(users_, sizes.n_tx),
        errors_(users_, users_),
        values_(users_) {}

  // dF = tr(E diag(weights / E_kk) E d(X X^H))
  double evaluate(const Tones& h, const double* amplitudes, Tones& g, double* slopes) override {
    const Index n_tx = sizes_.n_tx;
    const double mean = 1 / static_cast<double>(sizes_.tones);
    const double gain = std::sqrt(snr / mean);
    double rate = 0;
    for (Index s = 0; s < sizes_.tones; ++s, amplitudes += users_, slopes += users_) {
      filter(h[s], amplitudes);
      for (Index k = 0; k < users_; ++k) {
        const double error = std::max(entry(errors_[k], k).re, 1e-200);
        // 1 - E_kk, which at a low SNR would be lost beside 1.
        const double signal = std::max(real_inner(filters_[k], x_[k]), 0.0);
        rate += weights[k] * (error > 0.9 ? std::log1p(signal / error) : -std::log(error));
        scale_row(filters_[k], mean * weights[k] / error, n_tx, filters_[k]);
      }
      product(errors_.source(), filters_.source(), {users_, users_, n_tx}, g[s], pulse_);
      for (Index k = 0; k < users_; ++k) {
        slopes[k] = 2 * gain * real_inner(g[s][k], h[s][k]);
        scale_row(g[s][k], gain * amplitudes[k], n_tx, g[s][k]);
      }
    }
    return rate * mean;
  }

  // The beams are the filters. Scaled by roots of p, they give the uplink's SINRs if
  // (L + diag(|filter|^2)) p = q, where L is the Laplacian of the |E_kl|^2, and q the uplink's
  // powers.
  void precode(const Tones& h, const double* amplitudes, Tones& beams) override {
    for (Index s = 0; s < sizes_.tones; ++s, amplitudes += users_) {
      filter(h[s], amplitudes);
      Reals& inverse_lengths = values_;
      double budget = 0;
      for (Index k = 0; k < users_; ++k) {
        const double square = squared_norm(filters_[k], sizes_.n_tx);
        const double power = amplitudes[k] * amplitudes[k];
        inverse_lengths[k] = square > 1e-250 && power > kNoPower ? 1 / std::sqrt(square) : 0;
        budget += power * static_cast<double>(sizes_.tones);
      }
      invert_balance(inverse_lengths);
      double spent = 0;
      for (Index k = 0; k < users_; ++k) {
        double power = 0;
        for (Index l = 0; l < users_; ++l)
          power += entry(errors_[k], l).re * inverse_lengths[l] * amplitudes[l] * amplitudes[l];
        power = inverse_lengths[k] > 0 ? std::max(power, 0.0) / inverse_lengths[k] : 0;
        spent += power;
        conjugate_row(filters_[k], std::sqrt(power) * inverse_lengths[k], sizes_.n_tx, beams[s][k]);
      }
      for (Index k = 0; k < users_ && spent > 0; ++k)
        scale_row(beams[s][k], std::sqrt(budget / spent), sizes_.n_tx, beams[s][k]);
    }
  }

  double delivered(const Tones& h, const Tones& beams, double* user_values) override {
    std::fill_n(user_values, users_, 0.0);
    double rate = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      const Source received = receive(h[s], beams[s], users_);
      for (Index k = 0; k < users_; ++k) {
        double noise = 1 / snr;
        for (Index l = 0; l < users_; ++l) noise += l == k ? 0 : abs2(entry(received[k], l));
        const double own =
            std::log1p(abs2(entry(received[k], k)) / noise) / static_cast<double>(sizes_.tones);
        user_values[k] += own;
        rate += weights[k] * own;
      }
    }
    return rate;
  }

  [[nodiscard]] Index amplitudes() const override { return sizes_.tones * users_; }

  void powers(const double* amplitudes, double* shares) const override {
    std::fill_n(shares, users_, 0.0);
    for (Index i = 0; i < sizes_.tones * users_; ++i)
      shares[i % users_] += amplitudes[i] * amplitudes[i];
  }

 private:
  static constexpr double kNoPower = 1e-30;  // A share of the power that cannot show in a rate.

  [[nodiscard]] BDRIS_INLINE double real_inner(const Entries* a, const Entries* b) const {
    Quad sum{};
    for (Index p = 0; p < x_.packs(); ++p) sum += inner_term(a[p], b[p]).re;
    return sum_lanes(sum);
  }

  // X, E, and the filters E X.
  void filter(Source h, const double* amplitudes) {
    const double gain = std::sqrt(snr * static_cast<double>(sizes_.tones));
    for (Index k = 0; k < users_; ++k) scale_row(h[k], gain * amplitudes[k], sizes_.n_tx, x_[k]);
    product_adjoint(x_.source(), x_.source(), {users_, sizes_.n_tx, users_}, errors_.target(),
                    pulse_);
    invert_with_identity();
    product(errors_.source(), x_.source(), {users_, users_, sizes_.n_tx}, filters_.target(),
            pulse_);
  }

  // inv(I + m) for a semidefinite m, which is made to stay so in spite of its rounding.
  void invert_with_identity() {
    const double margin = 1 + static_cast<double>(users_ + 4) * 0x1p-52;
    for (Index k = 0; k < users_; ++k)
      set_entry(errors_[k], k, {1 + entry(errors_[k], k).re * margin, 0});
    invert(errors_.target(), users_, 1, pulse_);
  }

  // Replaces E by inv(I + D L D), for D = diag(inverse_lengths).
  void invert_balance(const Reals& inverse_lengths) {
    for (Index k = 0; k < users_; ++k) {
      double leaked = 0;
      for (Index l = 0; l < users_; ++l) {
        const double leak = l == k || inverse_lengths[l] == 0 ? 0 : abs2(entry(errors_[k], l));
        leaked += leak;
        set_entry(errors_[k], l, {-leak * inverse_lengths[k] * inverse_lengths[l], 0});
      }
      set_entry(errors_[k], k, {leaked * inverse_lengths[k] * inverse_lengths[k], 0});
    }
    invert_with_identity();
  }

  Index users_;
  AnyRows x_, filters_, errors_;
  Reals values_;  // One for each user.
};

}  // namespace bdris::detail
