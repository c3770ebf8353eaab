// The weighted sum rate of users who treat each other's streams as noise. Of the precoder, only the
// amplitudes of the dual uplink are unknown.
#pragma once

#include "bdris/detail/objective/objective.hpp"
#include "bdris/detail/objective/uplink.hpp"

namespace bdris::detail {

class SumRate final : public ChannelObjective {
 public:
  BDRIS_COLD SumRate(BandSizes sizes, InterruptCheck& interrupt)
      : ChannelObjective(sizes, interrupt),
        users_(sizes.n_rx),
        uplink_(sizes, interrupt),
        values_(users_) {}

  double evaluate(const PerSubcarrier& h, const double* amplitudes, PerSubcarrier& g,
                  double* slopes) override {
    const double mean = 1 / static_cast<double>(sizes_.tones);
    const double gain = std::sqrt(snr / mean);
    double rate = 0;
    for (Index s = 0; s < sizes_.tones; ++s, amplitudes += users_, slopes += users_) {
      uplink_.filter(h[s], gain, amplitudes);
      for (Index k = 0; k < users_; ++k) {
        rate += weights[k] * uplink_.rate(k);
        values_[k] = mean * weights[k] / uplink_.error(k);
      }
      uplink_.gradient(values_.data(), g[s]);
      for (Index k = 0; k < users_; ++k) {
        slopes[k] = 2 * gain * real_inner(g[s][k], h[s][k], sizes_.n_tx);
        scale_row(g[s][k], gain * amplitudes[k], sizes_.n_tx, g[s][k]);
      }
    }
    return rate * mean;
  }

  void precode(const PerSubcarrier& h, const double* amplitudes, PerSubcarrier& beams) override {
    const auto tones = static_cast<double>(sizes_.tones);
    for (Index s = 0; s < sizes_.tones; ++s, amplitudes += users_) {
      uplink_.filter(h[s], std::sqrt(snr * tones), amplitudes);
      for (Index k = 0; k < users_; ++k) values_[k] = amplitudes[k] * amplitudes[k];
      const double budget = tones * dot(amplitudes, amplitudes, users_);
      uplink_.precode(values_.data(), kNoPower, budget, beams[s]);
    }
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* user_values) override {
    std::fill_n(user_values, users_, 0.0);
    for (Index s = 0; s < sizes_.tones; ++s) {
      const Source received = receive(h[s], beams[s], users_);
      for (Index k = 0; k < users_; ++k) {
        user_values[k] +=
            std::log1p(sinr_of(received, k, users_, snr)) / static_cast<double>(sizes_.tones);
      }
    }
    return dot(weights, user_values, users_);
  }

  [[nodiscard]] Index amplitudes() const override { return sizes_.tones * users_; }

  void serve(const PerSubcarrier& /*h*/, const double* chosen, double* amplitudes) override {
    for (Index s = 0; s < sizes_.tones; ++s) std::copy_n(chosen, users_, amplitudes + s * users_);
  }

  void powers(const double* amplitudes, double* shares) const override {
    std::fill_n(shares, users_, 0.0);
    for (Index i = 0; i < sizes_.tones * users_; ++i)
      shares[i % users_] += amplitudes[i] * amplitudes[i];
  }

 private:
  Index users_;
  Uplink uplink_;
  Reals values_;  // One for each user.
};

}  // namespace bdris::detail
