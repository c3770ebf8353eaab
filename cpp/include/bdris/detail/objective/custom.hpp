// A caller's function of H, or of H and a precoder W whose entries are the amplitudes.
#pragma once

#include <limits>

#include "bdris/detail/objective/precoded.hpp"

namespace bdris::detail {

class Custom final : public Precoded {
 public:
  BDRIS_COLD Custom(LinkViews& link, const Terms& terms)
      : Precoded(link, link.band().sizes.streams(), terms.streams,
                 2 * link.band().sizes.tones * link.band().sizes.n_tx * terms.streams, true),
        terms_(terms),
        in_h_(sizes_.tones * sizes_.n_rx * sizes_.n_tx),
        in_w_(sizes_.tones * sizes_.n_tx * terms.streams),
        point_(in_h_ + in_w_),
        gradient_(in_h_ + in_w_),
        singular_(interrupt_) {
    may_absorb = true;
  }

  bool begin(const Conditions& conditions) override {
    take(conditions);
    capacity_.find(1);
    exponent_ = conditions.exponent;
    root_power_ = std::sqrt(conditions.tx_power);
    first_ = swing_ = std::numeric_limits<double>::quiet_NaN();
    shift_ = kZeroExponent;
    return true;
  }

  // The function's first value, at a random surface, is what its gains are counted from.
  void first(Budget& budget, SearchPoint& best) override {
    align_with_paths(best);
    RandomGenerator random;
    climber().design->randomise(random, other_.unitaries);
    serve(other_);
    climber().evaluate(other_);
    climber().climb(best, search->rough, budget);
    climb_from_one_stream(0, sizes_.n_rx, budget, best);
    explore(budget, best);
    climber().climb(best, search->tol, budget);
  }

  // It may depend on all of H, so these are a basis at the end with fewer antennas. G says which of
  // them matter most.
  bool needed_beams(const PerSubcarrier& /*h*/, const PerSubcarrier& g, const double* /*u*/,
                    PerSubcarrier& beams) override {
    const bool is_wide = sizes_.n_rx < sizes_.n_tx;
    const Index longer = std::max(sizes_.n_rx, sizes_.n_tx);
    Spectrum spectrum(interrupt_);
    AnyRows columns(streams, longer);
    for (Index s = 0; s < sizes_.tones; ++s) {
      if (!is_wide) transpose(g[s], longer, streams, 1, columns.target());
      const Source wide = is_wide ? g[s] : columns.source();
      product_adjoint(wide, wide, {streams, longer, streams}, beams[s], interrupt_);
      spectrum.decompose(beams[s], streams);
      for (Index k = 0; k < streams; ++k)
        scale_row(spectrum.vectors()[k], 1 / static_cast<double>(k + 1), streams, beams[s][k]);
    }
    return is_wide;
  }

  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    precode(h, point.amplitudes.data(), beams_);
    out.value = send(h, root_power_, out);
    out.bound = std::numeric_limits<double>::infinity();
  }

  // Where the function has no value, this has -inf.
  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) override {
    PerSubcarrier& g = out.g;
    double* slopes = out.slopes.data();
    for (Index i = 0; i < in_w_; ++i)
      point_[in_h_ + i] = std::complex<double>(u[2 * i], u[2 * i + 1]) * root();
    const double own = value_at(h);
    if (shift_ == kZeroExponent && std::isfinite(own) && own != 0)
      shift_ = exponent_of(own) / 200 * 200;
    const double value = std::ldexp(own, -shift());
    is_due_ = std::isfinite(value) && !call_.has_gradient;
    if (is_due_ || (std::isfinite(value) && read_gradient(g, slopes))) {
      if (std::isnan(first_)) first_ = value;
      return value;
    }
    g.clear();
    std::fill_n(slopes, 2 * in_w_, 0.0);
    return kNowhere;
  }

  void differentiate(Derivatives& out) override {
    if (!is_due_) return;
    is_due_ = false;
    call(true);
    read_gradient(out.g, out.slopes.data());
  }

  // The function's offset means nothing, so this is what has been gained since the first value, at
  // a random surface. But a heavy penalty would make that far too large for the value's own digits.
  // And where the surface can do next to nothing, it is a share of what H itself is worth.
  [[nodiscard]] double size(double value) const override {
    const double gained = std::max(std::abs(value - first_), 1e-3 * swing_);
    if (!std::isfinite(gained)) return 0;
    return std::min(gained, std::abs(value) + 1e-4 * gained) + 1e-8 * std::abs(value);
  }

  void precode(const PerSubcarrier& /*h*/, const double* u, PerSubcarrier& beams) override {
    for_each_entry({sizes_.tones, sizes_.n_tx, terms_.streams}, [&](Index s, Index j, Index k) {
      set_entry(beams[s][k], j, {u[0], u[1]});
      u += 2;
    });
  }

  // In the caller's unit.
  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* /*user_values*/) override {
    std::complex<double>* w = point_.data() + in_h_;
    for_each_entry({sizes_.tones, sizes_.n_tx, terms_.streams}, [&](Index s, Index j, Index k) {
      *w++ = narrow<double>(scaled(entry(beams[s][k], j), root_power_));
    });
    const double value = value_at(h);
    return std::isnan(value) ? kNowhere : value;
  }

  // One stream takes the strongest direction. Several invert H, so that stream k reaches row k
  // alone: a stream that starts as interference is soon dropped. Random numbers are added, since a
  // column of zeros would stay so.
  void share_out(const PerSubcarrier& h, double* u) override {
    RandomGenerator random;
    const double blur = 0.1 / std::sqrt(static_cast<double>(sizes_.n_tx));
    const bool inverts = terms_.streams > 1 && sizes_.streams() > 1 && chosen_[1] != 0;
    for_each_entry({sizes_.tones, sizes_.n_tx, terms_.streams}, [&](Index s, Index j, Index k) {
      if (j + k == 0) singular_.decompose(h[s], sizes_.n_rx, sizes_.n_tx);
      Complex<double> z = scaled(random.complex(), blur);
      if (!inverts && k == 0) z = z + conj(entry(singular_.right()[0], j));
      for (Index i = 0; inverts && k < sizes_.n_rx && i < sizes_.streams(); ++i) {
        const double square = singular_.square(i) / (singular_.square(0) + 1e-300);
        const Complex<double> path = entry(singular_.left()[i], k) * entry(singular_.right()[i], j);
        z = z + scaled(conj(path), std::sqrt(square) / (square + 1e-3));
      }
      *u++ = z.re;
      *u++ = z.im;
    });
  }

 private:
  static constexpr double kNowhere = -std::numeric_limits<double>::infinity();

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

  // False if it is not finite.
  bool read_gradient(PerSubcarrier& g, double* slopes) {
    shift_all(gradient_.data(), in_h_, exponent_ - shift() - 1);
    shift_all(gradient_.data() + in_h_, in_w_, -shift());
    const std::complex<double>* z = gradient_.data();
    for_each_entry(sizes_, [&](Index s, Index i, Index j) { set_entry(g[s][i], j, widen(*z++)); });
    if (!std::isfinite(swing_)) {
      swing_ = 0;
      for (Index i = 0; i < in_h_; ++i)
        swing_ += std::abs(gradient_[i]) * std::ldexp(std::abs(point_[i]), -exponent_);
    }
    for (Index i = 0; i < in_w_; ++i, ++z) {
      slopes[2 * i] = z->real() * root();
      slopes[2 * i + 1] = z->imag() * root();
    }
    return std::all_of(
        gradient_.data(), gradient_.data() + in_h_ + in_w_,
        [](std::complex<double> one) { return std::isfinite(abs2(widen(one)) * 0); });
  }

  Terms terms_;
  Index in_h_, in_w_;  // The numbers in each.
  Values<std::complex<double>, kAny> point_, gradient_;
  Singular singular_;
  FunctionCall call_{};
  int exponent_ = 0;  // Of the channel's unit.
  int shift_ = 0;     // That of the value's, which keeps its square in range.
  double root_power_ = 1;
  double first_ = 0;
  double swing_ = 0;     // |G| |H|, entry by entry, at the first point with a gradient.
  bool is_due_ = false;  // The last point still lacks its gradient.
};

inline constexpr ObjectiveKind kCustom{"custom", ObjectiveKind::Beams::given,
                                       make_objective<Custom>};

}  // namespace bdris::detail
