// The capacity: with H = U diag(s) V^H and p water-filled over streams and subcarriers,
// F = sum log(1 + p snr s^2). Its gradient is that at fixed p and V, since they are optimal.
#pragma once

#include <numeric>

#include "bdris/detail/objective/objective.hpp"
#include "bdris/detail/objective/streams.hpp"
#include "bdris/detail/objective/water_filling.hpp"

namespace bdris::detail {

class Capacity final : public ChannelObjective {
 public:
  BDRIS_COLD Capacity(BandSizes sizes, InterruptCheck& interrupt)
      : ChannelObjective(sizes, interrupt),
        streams_(sizes.streams()),
        singular_(interrupt),
        svd_(sizes, interrupt),
        gains_(sizes.tones * streams_),
        powers_(sizes.tones * streams_) {}

  void begin(int /*exponent*/, double /*tx_power*/) override { svd_.forget(); }

  double evaluate(const PerSubcarrier& h, const double* /*amplitudes*/, PerSubcarrier& g,
                  double* /*slopes*/) override {
    const double rate = fill(h);
    const auto tones = static_cast<double>(sizes_.tones);
    for (Index i = 0; i < sizes_.tones * streams_; ++i)
      gains_[i] = snr * powers_[i] / ((1 + powers_[i] * gains_[i]) * tones);
    svd_.weigh(gains_.data(), g);
    return rate / tones;
  }

  void precode(const PerSubcarrier& h, const double* /*amplitudes*/,
               PerSubcarrier& beams) override {
    svd_.forget();  // An answer must not depend on the starts that lost.
    fill(h);
    for (Index s = 0, stream = 0; s < sizes_.tones; ++s) {
      const Source right = svd_.right(h, s);
      for (Index k = 0; k < streams_; ++k, ++stream)
        conjugate_row(right[k], std::sqrt(powers_[stream]), sizes_.n_tx, beams[s][k]);
    }
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* /*user_values*/) override {
    double rate = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      singular_.decompose(receive(h[s], beams[s], streams_), sizes_.n_rx, streams_);
      for (Index k = 0; k < streams_; ++k) rate += std::log1p(snr * singular_.square(k));
    }
    return rate / static_cast<double>(sizes_.tones);
  }

  void powers(const double* /*amplitudes*/, double* shares) const override {
    std::fill_n(shares, streams_, 0.0);
    for (Index i = 0; i < sizes_.tones * streams_; ++i)
      shares[i % streams_] += powers_[i] / static_cast<double>(sizes_.tones);
  }

 private:
  double fill(const PerSubcarrier& h) {
    svd_.find(h);
    for (Index i = 0; i < sizes_.tones * streams_; ++i) gains_[i] = snr * svd_.squares[i];
    if (held) return fill_equally();
    return fill_water(gains_.data(), sizes_.tones * streams_, static_cast<double>(sizes_.tones),
                      powers_.data());
  }

  double fill_equally() {
    const double count = std::accumulate(held, held + streams_, 0.0);
    for (Index i = 0; i < sizes_.tones * streams_; i += streams_) {
      for (Index k = 0; k < streams_; ++k) powers_[i + k] = held[k] / count;
    }
    return parallel_rate(gains_.data(), powers_.data(), sizes_.tones * streams_);
  }

  Index streams_;
  Singular singular_;
  Streams svd_;
  Reals gains_, powers_;  // The first also serves as scratch.
};

}  // namespace bdris::detail
