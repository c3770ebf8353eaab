// A caller's function in the units of the search, and the size that its tolerances are shares of.
#pragma once

#include <limits>

#include "bdris/detail/design/manifold.hpp"
#include "bdris/detail/linalg/exponents.hpp"

namespace bdris::detail {

class ScaledFunction {
 public:
  static constexpr double kNowhere = -std::numeric_limits<double>::infinity();

  BDRIS_COLD ScaledFunction(BandSizes sizes, const Terms& terms)
      : sizes_(sizes),
        terms_(terms),
        in_h_(sizes.tones * sizes.n_rx * sizes.n_tx),
        in_w_(sizes.tones * sizes.n_tx * terms.streams),
        point_(in_h_ + in_w_),
        gradient_(in_h_ + in_w_),
        first_sizes_(in_h_ + in_w_) {}

  // For a link whose channel is 2^exponent times H.
  void begin(int exponent, double tx_power) {
    exponent_ = exponent;
    root_power_ = std::sqrt(tx_power);
    first_ = first_swing_ = swing_ = std::numeric_limits<double>::quiet_NaN();
    shift_ = kZeroExponent;
  }

  // The amplitudes are the entries of W. Where the function has no value, this has kNowhere.
  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) {
    for (Index i = 0; i < in_w_; ++i)
      point_[in_h_ + i] = std::complex<double>(u[2 * i], u[2 * i + 1]) * root();
    const double own = value_at(h);
    if (shift_ == kZeroExponent && std::isfinite(own) && own != 0)
      shift_ = exponent_of(own) / 200 * 200;
    const double value = std::ldexp(own, -shift());
    is_due_ = std::isfinite(value) && !call_.has_gradient;
    if (is_due_ || (std::isfinite(value) && read_gradient(out))) {
      if (std::isnan(first_)) first_ = value;
      return value;
    }
    out.g.clear();
    std::fill_n(out.slopes.data(), 2 * in_w_, 0.0);
    return kNowhere;
  }

  void differentiate(Derivatives& out) {
    if (!is_due_) return;
    is_due_ = false;
    call(true);
    read_gradient(out);
  }

  // The function's offset means nothing, so this is what has been gained since the first value. A
  // heavy penalty would make that far too large for the value's own digits, and where the surface
  // can do next to nothing it would be too small. It is never more than the swing, which an
  // increasing transform of the function scales just as it does the gains.
  [[nodiscard]] double size(double value) const {
    const double gained = std::max(std::abs(value - first_), 1e-3 * first_swing_);
    if (!std::isfinite(gained)) return 0;
    return std::min({gained, std::abs(value) + 1e-4 * gained, swing_}) + 1e-8 * std::abs(value);
  }

  [[nodiscard]] double in_units(double value) const { return std::ldexp(value, shift()); }

  // In the caller's unit, for beams of unit power.
  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams) {
    std::complex<double>* w = point_.data() + in_h_;
    for_each_entry({sizes_.tones, sizes_.n_tx, terms_.streams}, [&](Index s, Index j, Index k) {
      *w++ = narrow<double>(scaled(entry(beams[s][k], j), root_power_));
    });
    const double value = value_at(h);
    return std::isnan(value) ? kNowhere : value;
  }

 private:
  static constexpr double kFlattened = 0.01;  // Of the first swing.

  // W over the amplitudes.
  [[nodiscard]] double root() const {
    return root_power_ * std::sqrt(static_cast<double>(sizes_.tones));
  }
  [[nodiscard]] int shift() const { return shift_ == kZeroExponent ? 0 : shift_; }

  // Multiplies by 2^by, in two halves that are both in range.
  static void shift_all(std::complex<double>* z, Index count, int by) {
    const double one = std::ldexp(1.0, by / 2);
    const double other = std::ldexp(1.0, by - by / 2);
    for (Index i = 0; i < count; ++i) z[i] = z[i] * one * other;
  }

  double value_at(const PerSubcarrier& h) {
    std::complex<double>* z = point_.data();
    for_each_entry(sizes_,
                   [&](Index s, Index i, Index j) { *z++ = narrow<double>(entry(h[s][i], j)); });
    shift_all(point_.data(), in_h_, exponent_);
    call(false);
    return call_.value;
  }

  void call(bool is_for_differences) {
    call_ = {point_.data(), gradient_.data(), is_for_differences, 0, false};
    if (!terms_.function(terms_.context, call_)) throw Stopped{};
  }

  // False if it is not finite. Where the function flattens out, as an error rate does, the gradient
  // is taken over the swing. The climb's steps then stay those of the function inside it.
  bool read_gradient(Derivatives& out) {
    const auto length = [](std::complex<double> z) {
      return std::abs(z.real()) + std::abs(z.imag());
    };
    shift_all(gradient_.data(), in_h_, exponent_ - shift() - 1);
    shift_all(gradient_.data() + in_h_, in_w_, -shift());
    const bool is_first = std::isnan(first_swing_);
    double swing = 0;
    for (Index i = 0; i < in_h_ + in_w_; ++i) {
      const double now = std::ldexp(length(point_[i]), i < in_h_ ? -exponent_ : 0);
      if (is_first) first_sizes_[i] = now;
      swing += length(gradient_[i]) * std::max(now, first_sizes_[i]);
    }
    if (!std::isfinite(swing)) return false;
    const bool has_slope = swing > std::numeric_limits<double>::min();
    swing_ = swing;
    if (is_first && has_slope) first_swing_ = swing;
    out.unit = has_slope ? std::min(swing, kFlattened * first_swing_) : 1;
    const std::complex<double>* z = gradient_.data();
    for_each_entry(sizes_, [&](Index s, Index i, Index j) {
      set_entry(out.g[s][i], j, widen(*z++ / out.unit));
    });
    for (Index i = 0; i < in_w_; ++i, ++z) {
      out.slopes[2 * i] = z->real() * root() / out.unit;
      out.slopes[2 * i + 1] = z->imag() * root() / out.unit;
    }
    return true;
  }

  BandSizes sizes_;
  Terms terms_;
  Index in_h_, in_w_;  // The numbers in each.
  Values<std::complex<double>, kAny> point_, gradient_;
  // Of each entry at the first point with a gradient. Without them, an entry that goes to a null
  // would take the swing with it, and the climb would chase that null down to underflow.
  Reals first_sizes_;
  FunctionCall call_{};
  int exponent_ = 0;
  int shift_ = 0;  // The exponent of the value's unit, which keeps its square in range.
  double root_power_ = 1;
  double first_ = 0;
  double swing_ = 0;        // |G| |H|, entry by entry, at the last point with a gradient,
  double first_swing_ = 0;  // and at the first.
  bool is_due_ = false;     // The last point still lacks its gradient.
};

}  // namespace bdris::detail
