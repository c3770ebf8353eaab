// The weighted sum rate of users who treat each other's streams as noise. Of the precoder, only the
// amplitudes of the dual uplink are unknown.
#pragma once

#include <numeric>

#include "bdris/detail/objective/joint_sum_rate.hpp"
#include "bdris/detail/objective/limits.hpp"

namespace bdris::detail {

class SumRate : public Rate {
 public:
  BDRIS_COLD SumRate(LinkViews& link, const Terms& /*terms*/)
      : Rate(link, link.band().sizes.n_rx, link.band().sizes.tones * link.band().sizes.n_rx, false),
        users_(sizes_.n_rx),
        uplinks_(interrupt_),
        uplink_(uplinks_.of(interrupt_, sizes_)),
        values_(users_) {}

  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) override {
    return weighted(weights_.data(), h, u, out);
  }

  void precode(const PerSubcarrier& h, const double* u, PerSubcarrier& beams) override {
    const auto tones = static_cast<double>(sizes_.tones);
    for (Index s = 0; s < sizes_.tones; ++s, u += users_) {
      uplink_.filter(h[s], std::sqrt(snr_ * tones), u);
      for (Index k = 0; k < users_; ++k) values_[k] = u[k] * u[k];
      const double budget = tones * dot(u, u, users_);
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
            std::log1p(sinr_of(received, k, users_, snr_)) / static_cast<double>(sizes_.tones);
      }
    }
    return dot(weights_.data(), user_values, users_);
  }

  void share_on(Source /*h*/, double* u) override { std::copy_n(chosen_.data(), users_, u); }

  void powers(const double* u, double* shares) override {
    std::fill_n(shares, users_, 0.0);
    for (Index i = 0; i < sizes_.tones * users_; ++i) shares[i % users_] += u[i] * u[i];
  }

 protected:
  double weighted(const double* weights, const PerSubcarrier& h, const double* u,
                  Derivatives& out) {
    const double mean = 1 / static_cast<double>(sizes_.tones);
    const double gain = std::sqrt(snr_ / mean);
    const Index each = users_ * users_ * (users_ + 3 * sizes_.n_tx) + 256;
    in_pieces(interrupt_, sizes_.tones, each, [&](Index begin, Index end, InterruptCheck& own) {
      Uplink& uplink = uplinks_.of(own, sizes_);
      for (Index s = begin; s < end; ++s) {
        const Target g = out.g[s];
        double* const slopes = out.slopes.data() + s * users_;  // At first the users' factors.
        uplink.filter(h[s], gain, u + s * users_);
        double rate = 0;
        for (Index k = 0; k < users_; ++k) {
          rate += weights[k] * uplink.rate(k);
          slopes[k] = mean * weights[k] / uplink.error(k);
        }
        rates_[s] = rate * mean;
        uplink.gradient(slopes, g);
        for (Index k = 0; k < users_; ++k) {
          slopes[k] = 2 * gain * real_inner(g[k], h[s][k], sizes_.n_tx);
          scale_row(g[k], gain * u[s * users_ + k], sizes_.n_tx, g[k]);
        }
      }
    });
    return std::accumulate(rates_.data(), rates_.data() + sizes_.tones, 0.0);
  }

  Index users_;
  PerPiece<Uplink> uplinks_;
  Uplink& uplink_;
  Reals values_;  // One for each user.
};

inline Objective* make_sum_rate(LinkViews& link, const Terms& terms) {
  return terms.antennas.count > 0 ? make_with_limits<JointSumRate>(link, terms)
                                  : make_with_limits<SumRate>(link, terms);
}

inline constexpr ObjectiveKind kSumRate{"sum-rate", ObjectiveKind::Beams::for_users, make_sum_rate,
                                        true};

}  // namespace bdris::detail
