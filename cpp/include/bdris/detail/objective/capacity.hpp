// The capacity: with H = U diag(s) V^H and p water-filled over streams and subcarriers,
// F = sum log(1 + p snr s^2). Its gradient is that at fixed p and V, since they are optimal.
#pragma once

#include <numeric>

#include "bdris/detail/linalg/inverse.hpp"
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
        powers_(sizes_.tones * streams),
        may_invert_(sizes_.tones == 1 && streams == sizes_.n_rx && streams > 1 && streams <= 8),
        last_(may_invert_ ? 1 : 0, streams, sizes_.n_tx) {}

  void forget() override { svd_.forget(); }

  double evaluate(const PerSubcarrier& h, const double* /*u*/, Derivatives& out) override {
    double rate = may_invert_ && !climber().sphere.is_held ? with_every_stream(h[0], out.g[0]) : 0;
    has_powers_ = !(rate > 0);
    if (!has_powers_) {
      last_ = h;
      return rate;
    }
    rate = fill(h);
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

  void powers(const double* /*u*/, double* shares) override {
    if (!std::exchange(has_powers_, true)) fill(last_);
    std::fill_n(shares, streams, 0.0);
    for (Index i = 0; i < sizes_.tones * streams; ++i)
      shares[i % streams] += powers_[i] / static_cast<double>(sizes_.tones);
  }

 private:
  // Where the water covers every stream, the inverse of M = H H^H replaces the singular values. The
  // level times the SNR is u = (snr + tr inv(M)) / streams, F = log det(u M), and
  // G = (I - inv(M) / u) inv(M) H. Returns 0 if a stream may be dry, or if digits would be lost.
  double with_every_stream(Source h, Target g) {
    constexpr double kMostCondition = 1e4;
    const Index n_tx = sizes_.n_tx;
    inverse_.resize(streams, streams);
    solved_.resize(streams, n_tx);
    const Target m = inverse_.target();
    product_adjoint(h, h, {streams, n_tx, streams}, m, interrupt_);
    double trace = 0;
    for (Index k = 0; k < streams; ++k) trace += entry(m[k], k).re;
    const auto count = static_cast<double>(streams);
    if (!(snr_ * trace > count * count && trace > 1e-30 && trace < 1e30)) return 0;
    double determinant = 1;
    for (Index k = 0; k < streams; ++k) {
      determinant *= entry(m[k], k).re;
      if (!(entry(m[k], k).re * kMostCondition > trace)) return 0;
      eliminate_column(m, packs_for(streams), k, 0, streams, 0);
    }
    double depths = 0;
    double square = 0;
    for (Index k = 0; k < streams; ++k) {
      depths += entry(m[k], k).re;
      square += squared_norm(m[k], streams);
    }
    const double level = (snr_ + depths) / count;
    if (!(level * level > square && depths * trace < kMostCondition)) return 0;
    product(source_of(m), h, {streams, streams, n_tx}, solved_.target(), interrupt_);
    product(source_of(m), solved_.source(), {streams, streams, n_tx}, g, interrupt_);
    for (Index k = 0; k < streams; ++k) {
      for (Index p = 0; p < solved_.packs(); ++p)
        g[k][p] = plus_scaled(solved_[k][p], -1 / level, g[k][p]);
    }
    return std::log(determinant) + count * std::log(level);
  }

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
  bool may_invert_;
  bool has_powers_ = true;  // Else they are still to be found, for `last_`.
  PerSubcarrier last_;
  AnyRows inverse_, solved_;
};

inline constexpr ObjectiveKind kCapacity{"capacity", ObjectiveKind::Beams::for_streams,
                                         make_with_limits<Capacity>};

}  // namespace bdris::detail
