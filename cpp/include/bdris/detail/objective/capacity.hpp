// The capacity: with H = U diag(s) V^H and p water-filled over streams and subcarriers,
// F = sum log(1 + p snr s^2). Its gradient is that at fixed p and V, since they are optimal.
#pragma once

#include <numeric>

#include "bdris/detail/objective/limits.hpp"
#include "bdris/detail/objective/rate.hpp"
#include "bdris/detail/objective/streams.hpp"
#include "bdris/detail/objective/water_filling.hpp"

namespace bdris::detail {

class Capacity : public Rate {
 public:
  BDRIS_COLD Capacity(LinkViews& link, const Terms& /*terms*/)
      : Rate(link, link.band().sizes.streams(), 0, false),
        singular_(interrupt_),
        svd_(sizes_, interrupt_),
        gains_(sizes_.tones * streams),
        powers_(sizes_.tones * streams) {}

  void forget() override { svd_.forget(); }

  double evaluate(const PerSubcarrier& h, const double* /*u*/, Derivatives& out) override {
    const double rate = fill(h);
    const auto tones = static_cast<double>(sizes_.tones);
    for (Index i = 0; i < sizes_.tones * streams; ++i)
      gains_[i] = snr_ * powers_[i] / ((1 + powers_[i] * gains_[i]) * tones);
    svd_.weigh(gains_.data(), out.g);
    return rate / tones;
  }

  void precode(const PerSubcarrier& h, const double* /*u*/, PerSubcarrier& beams) override {
    fill(h);
    for (Index s = 0, stream = 0; s < sizes_.tones; ++s) {
      const Source right = svd_.right(h, s);
      for (Index k = 0; k < streams; ++k, ++stream)
        conjugate_row(right[k], std::sqrt(powers_[stream]), sizes_.n_tx, beams[s][k]);
    }
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* /*user_values*/) override {
    double rate = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      singular_.decompose(receive(h[s], beams[s], streams), sizes_.n_rx, streams);
      for (Index k = 0; k < streams; ++k) rate += std::log1p(snr_ * singular_.square(k));
    }
    return rate / static_cast<double>(sizes_.tones);
  }

  void powers(const double* /*u*/, double* shares) const override {
    std::fill_n(shares, streams, 0.0);
    for (Index i = 0; i < sizes_.tones * streams; ++i)
      shares[i % streams] += powers_[i] / static_cast<double>(sizes_.tones);
  }

 private:
  double fill(const PerSubcarrier& h) {
    svd_.find(h);
    for (Index i = 0; i < sizes_.tones * streams; ++i) gains_[i] = snr_ * svd_.squares[i];
    if (climber().sphere.is_held) return fill_equally();
    return fill_water(gains_.data(), sizes_.tones * streams, static_cast<double>(sizes_.tones),
                      powers_.data());
  }

  double fill_equally() {
    const double count = std::accumulate(chosen_.data(), chosen_.data() + streams, 0.0);
    for (Index i = 0; i < sizes_.tones * streams; i += streams) {
      for (Index k = 0; k < streams; ++k) powers_[i + k] = chosen_[k] / count;
    }
    return parallel_rate(gains_.data(), powers_.data(), sizes_.tones * streams);
  }

  Singular singular_;
  Streams svd_;
  Reals gains_, powers_;  // The first also serves as scratch.
};

inline constexpr ObjectiveKind kCapacity{"capacity", ObjectiveKind::Beams::for_streams,
                                         make_with_limits<Capacity>};

}  // namespace bdris::detail
