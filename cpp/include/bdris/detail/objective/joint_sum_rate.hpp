// The weighted sum rate of users with several antennas, who each decode their own streams jointly.
//
// In the dual uplink X = T H, with a square block of T for each user, whose entries are the
// amplitudes. User k has the rate -log det E_kk. Once its rows are turned so that E_kk is diagonal,
// each of its streams is like a user with one antenna.
#pragma once

#include <numeric>

#include "bdris/detail/linalg/singular.hpp"
#include "bdris/detail/objective/rate.hpp"
#include "bdris/detail/objective/uplink.hpp"

namespace bdris::detail {

class JointSumRate : public Rate {
 public:
  BDRIS_COLD JointSumRate(LinkViews& link, const Terms& terms)
      : Rate(link, link.band().sizes.n_rx, link.band().sizes.tones * entries_of(terms), true),
        rows_(sizes_.n_rx),
        entries_(entries_of(terms)),
        uplink_(sizes_, interrupt_),
        spectrum_(interrupt_),
        singular_(interrupt_),
        t_(rows_, rows_),
        turn_(t_),
        square_(t_),
        x_(rows_, sizes_.n_tx),
        turned_(x_),
        values_(rows_),
        powers_(rows_),
        shares_(rows_) {}

  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) override {
    PerSubcarrier& g = out.g;
    double* slopes = out.slopes.data();
    const double mean = 1 / static_cast<double>(sizes_.tones);
    const Product shape{rows_, rows_, sizes_.n_tx};
    double rate = 0;
    std::fill_n(shares_.data(), rows_, 0.0);
    for (Index s = 0; s < sizes_.tones; ++s) {
      filter(h[s], u + s * entries_);
      const double before = rate;
      for (Index k = 0; k < rows_; ++k) {
        rate += weights_[k] * uplink_.rate(k);
        values_[k] = gain_ * mean * weights_[k] / uplink_.error(k);
        shares_[k] += powers_[k];
      }
      rates_[s] = (rate - before) * mean;
      uplink_.gradient(values_.data(), turned_.target());
      transpose(turn_.source(), rows_, rows_, -1, square_.target());
      product(square_.source(), turned_.source(), shape, x_.target(), interrupt_);
      transpose(t_.source(), rows_, rows_, -1, square_.target());
      product(square_.source(), x_.source(), shape, g[s], interrupt_);
      product_adjoint(x_.source(), h[s], {rows_, sizes_.n_tx, rows_}, square_.target(), interrupt_);
      flatten(square_.source(), 2, slopes + s * entries_);
    }
    return rate * mean;
  }

  void precode(const PerSubcarrier& h, const double* u, PerSubcarrier& beams) override {
    for (Index s = 0; s < sizes_.tones; ++s, u += entries_) {
      filter(h[s], u);
      const double share = dot(u, u, entries_);
      uplink_.precode(powers_.data(), kNoPower, share * static_cast<double>(sizes_.tones),
                      beams[s]);
    }
  }

  // A user's rate is given to its first row.
  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* user_values) override {
    std::fill_n(user_values, rows_, 0.0);
    for (Index s = 0; s < sizes_.tones; ++s) {
      const Source received = receive(h[s], beams[s], rows_);
      for (Index k = 0; k < users(); ++k) {
        user_values[receivers[k]] +=
            rate_of(received, receivers[k], antennas(k)) / static_cast<double>(sizes_.tones);
      }
    }
    return dot(weights_.data(), user_values, rows_);
  }

  // A user's chosen streams take the strongest directions of its channel.
  void share_on(Source h, double* u) override {
    product_adjoint(h, h, {rows_, sizes_.n_tx, rows_}, square_.target(), interrupt_);
    find_turn(square_.source(), 1);
    t_.clear();
    for (Index k = 0; k < users(); ++k) {
      for (Index i = receivers[k], next = i; i < receivers[k + 1]; ++i) {
        if (chosen_[i] != 0) scale_row(turn_[next++], chosen_[i], rows_, t_[i]);
      }
    }
    flatten(t_.source(), 1, u);
  }

  void powers(const double* /*u*/, double* shares) override {
    std::copy_n(shares_.data(), rows_, shares);
  }

 private:
  static Index entries_of(const Terms& terms) {
    const Counts& antennas = terms.antennas;
    return 2 * std::inner_product(antennas.begin(), antennas.end(), antennas.begin(), Index{0});
  }

  [[nodiscard]] Index users() const { return static_cast<Index>(receivers.size()) - 1; }
  [[nodiscard]] Index antennas(Index k) const { return receivers[k + 1] - receivers[k]; }

  template <class Visit>
  void for_each_in_blocks(const Visit& visit) const {
    for (Index k = 0; k < users(); ++k) {
      for (Index a = receivers[k]; a < receivers[k + 1]; ++a) {
        for (Index b = receivers[k]; b < receivers[k + 1]; ++b) visit(a, b);
      }
    }
  }

  // The blocks of m, times a factor, as real numbers.
  BDRIS_NOINLINE void flatten(Source m, double factor, double* out) const {
    for_each_in_blocks([&](Index a, Index b) {
      *out++ = factor * entry(m[a], b).re;
      *out++ = factor * entry(m[a], b).im;
    });
  }

  // The uplink of the turned rows, and their powers. Streams that cannot be told apart are judged
  // at an SNR at which the noise shows, so that the climb drops some.
  BDRIS_NOINLINE void filter(Source h, const double* u) {
    t_.clear();
    for_each_in_blocks([&](Index a, Index b) {
      set_entry(t_[a], b, {u[0], u[1]});
      u += 2;
    });
    const Product shape{rows_, rows_, sizes_.n_tx};
    product(t_.source(), h, shape, x_.target(), interrupt_);
    gain_ = std::sqrt(snr_ * static_cast<double>(sizes_.tones));
    uplink_.filter(x_.source(), gain_, nullptr);
    while (uplink_.is_drowned()) uplink_.filter(x_.source(), gain_ /= 10, nullptr);
    find_turn(uplink_.errors(), -1);
    product(turn_.source(), t_.source(), {rows_, rows_, rows_}, square_.target(), interrupt_);
    for (Index k = 0; k < rows_; ++k) powers_[k] = squared_norm(square_[k], rows_);
    product(square_.source(), h, shape, turned_.target(), interrupt_);
    uplink_.filter(turned_.source(), gain_, nullptr);
  }

  // Makes the blocks of sign * m diagonal and descending. For -E, a faint user takes I - E.
  BDRIS_NOINLINE void find_turn(Source m, double sign) {
    turn_.clear();
    for (Index k = 0; k < users(); ++k) {
      const Index first = receivers[k];
      const Index size = antennas(k);
      const Target block = zeros(block_, size, size);
      bool is_faint = sign < 0;
      for (Index a = 0; a < size; ++a) {
        is_faint = is_faint && uplink_.is_faint(first + a);
        for (Index b = 0; b < size; ++b)
          set_entry(block[a], b, scaled(entry(m[first + a], first + b), sign));
      }
      for (Index a = 0; a < size && is_faint; ++a)
        set_entry(block[a], a, {uplink_.signal(first + a), 0});
      spectrum_.decompose(block, size);
      for (Index a = 0; a < size; ++a) {
        for (Index b = 0; b < size; ++b)
          set_entry(turn_[first + a], first + b, entry(spectrum_.vectors()[a], b));
      }
    }
  }

  // Gram-Schmidt whitens the user's noise and interference. The same steps act on its own streams.
  BDRIS_NOINLINE double rate_of(Source received, Index first, Index size) {
    const Target noise = square_.target();
    const Target own = zeros(block_, size, size);
    for (Index a = 0; a < size; ++a) {
      scale_row(received[first + a], std::sqrt(snr_), rows_, noise[a]);
      for (Index b = 0; b < size; ++b) {
        set_entry(own[a], b, entry(noise[a], first + b));
        set_entry(noise[a], first + b, {a == b ? 1.0 : 0.0, 0});
      }
      for (Index b = 0; b < a; ++b) {
        Complex<double> inner{};
        for (Index l = 0; l < rows_; ++l)
          inner = plus_inner(inner, entry(noise[b], l), entry(noise[a], l));
        const Entries by = spread(inner);
        add_outer(-1, &by, 1, noise[b], rows_, noise.at(a, 0));
        add_outer(-1, &by, 1, own[b], size, own.at(a, 0));
      }
      const double inverse = 1 / std::sqrt(squared_norm(noise[a], rows_));
      scale_row(noise[a], inverse, rows_, noise[a]);
      scale_row(own[a], inverse, size, own[a]);
    }
    singular_.decompose(source_of(own), size, size);
    double rate = 0;
    for (Index a = 0; a < size; ++a) rate += std::log1p(singular_.square(a));
    return rate;
  }

  Index rows_;
  Index entries_;    // The real numbers of T on one subcarrier.
  double gain_ = 1;  // The root of the SNR at the last point.
  Uplink uplink_;
  Spectrum spectrum_;
  Singular singular_;
  AnyRows t_, turn_, square_, block_;
  AnyRows x_, turned_;  // Or the gradients in them.
  Reals values_, powers_, shares_;
};

}  // namespace bdris::detail
