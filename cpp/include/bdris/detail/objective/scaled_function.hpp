// A caller's functions as one function of H and the amplitudes, and the size that its tolerances
// are shares of. The multipliers of its rows follow the amplitudes of the precoder.
#pragma once

#include "bdris/detail/objective/calls.hpp"
#include "bdris/detail/objective/free_precoder.hpp"
#include "bdris/detail/search/objective.hpp"

namespace bdris::detail {

class ScaledFunction {
 public:
  using Number = std::complex<double>;
  static constexpr double kNowhere = -std::numeric_limits<double>::infinity();

  BDRIS_COLD ScaledFunction(BandSizes sizes, const Terms& terms)
      : precoder(sizes, terms),
        lagrangian(terms.values.each[0], terms.values.sum()),
        sizes_(sizes),
        streams_(terms.streams),
        entries_(terms.values.each[0]),
        calls_(sizes, terms, lagrangian),
        sum_(calls_.in_h + calls_.in_w),
        u_(precoder.spheres.dimension()) {}

  void begin(const Conditions& conditions) {
    conditions_ = conditions;
    root_ = std::sqrt(conditions.tx_power) * std::sqrt(static_cast<double>(sizes_.tones));
    first_ = first_swing_ = swing_ = std::numeric_limits<double>::quiet_NaN();
    calls_.begin(conditions.exponent);
    lagrangian.begin(conditions.is_single);
  }

  // Where a function has no value, this has kNowhere.
  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) {
    const Index dimension = precoder.spheres.dimension();
    std::copy_n(u, dimension, u_.data());
    precoder.write(u, root_, calls_.precoder());
    has_value_ = calls_.call_at(h);
    if (!has_value_) {
      out.g.clear();
      std::fill_n(out.slopes.data(), dimension, 0.0);
      return kNowhere;
    }
    if (std::isnan(first_)) first_ = lagrangian.least();
    if (lagrangian.rows == 1) lagrangian.weights[0] = 1;
    const double value =
        lagrangian.rows > 1 ? lagrangian.combine(u + dimension) : lagrangian.least();
    is_due_ = calls_.is_due();
    if (!is_due_) add_gradients(out);
    return value;
  }

  void differentiate(Derivatives& out) {
    if (has_value_ && std::exchange(is_due_, false) && calls_.take_differences())
      add_gradients(out);
  }

  // The function's offset means nothing, so this is what has been gained since the first value. A
  // steep wall would make that far too large for the value's own digits, and where the surface
  // can do next to nothing it would be too small. It is never more than the swing, which an
  // increasing transform of the function scales just as it does the gains.
  [[nodiscard]] double size(double value) const {
    const double gained = std::max(std::abs(value - first_), 1e-3 * first_swing_);
    if (!std::isfinite(gained)) return 0;
    if (!Lagrangian::is_feasible(value)) return -value;
    return std::min({gained, std::abs(value) + 1e-4 * gained, swing_}) + 1e-8 * std::abs(value);
  }

  [[nodiscard]] double in_units(double value) const { return std::ldexp(value, calls_.shift()); }

  // W at a limit, in the caller's unit.
  [[nodiscard]] double root() const { return root_; }

  // The precoder, and what its rounded numbers give.
  void report(const PerSubcarrier& h, const double* u, Report& out) {
    const double share = precoder.is_limited ? conditions_.below_a_limit() : 1;
    Number* w = calls_.precoder();
    precoder.write(u, root_ * std::sqrt(share), w);
    for_each_entry({sizes_.tones, sizes_.n_tx, streams_}, [&](Index s, Index j, Index k) {
      if (conditions_.is_single) *w = Number(narrow<float>(widen(*w)));
      set_entry(out.precoder[s][k], j, widen(*w++));
    });
    const bool has_value = calls_.call_at(h);
    const double* const given = calls_.given.data();
    out.value = std::isfinite(given[0]) ? *std::min_element(given, given + entries_) : kNowhere;
    out.constraints.resize(lagrangian.rows - entries_);
    std::copy_n(given + entries_, out.constraints.size(), out.constraints.data());
    const auto is_met = [](double value) { return value >= 0; };
    out.is_feasible = std::all_of(given + entries_, given + lagrangian.rows, is_met);
    if (out.is_feasible || !has_value || !calls_.take_differences()) return;
    lagrangian.rescale();
    out.is_feasible = Lagrangian::is_feasible(lagrangian.verdict());
  }

  const FreePrecoder precoder;
  Lagrangian lagrangian;

 private:
  static constexpr double kFlattened = 0.01;  // Of the first swing.

  // Where the function flattens out, as an error rate does, the gradient is taken over the swing.
  // The climb's steps then stay those of the function inside it.
  void add_gradients(Derivatives& out) {
    const Index in_h = calls_.in_h;
    const auto add = [](double weight, Number* from, Index count, Number* to) {
      add_scaled(weight, as_reals(from), as_reals(to), 2 * count);
    };
    swing_ = dot(lagrangian.weights.data(), lagrangian.swings.data(), lagrangian.rows);
    const bool has_slope = swing_ > std::numeric_limits<double>::min();
    if (std::isnan(first_swing_) && has_slope) first_swing_ = swing_;
    out.unit = has_slope ? std::min(swing_, kFlattened * first_swing_) : 1;
    std::fill_n(sum_.data(), sum_.size(), 0.0);
    for (Index row = 0; row < lagrangian.rows; ++row) {
      if (lagrangian.weights[row] == 0) continue;
      add(lagrangian.weights[row], calls_.by_h(row), in_h, sum_.data());
      add(lagrangian.weights[row], calls_.by_w(row), calls_.in_w, sum_.data() + in_h);
    }
    const Number* z = sum_.data();
    for_each_entry(sizes_, [&](Index s, Index i, Index j) {
      set_entry(out.g[s][i], j, widen(*z++ / out.unit));
    });
    for (Index i = in_h; i < sum_.size(); ++i) sum_[i] /= out.unit;
    precoder.pull_back(z, u_.data(), root_, out.slopes.data());
    // At a limit, or against a constraint, more power may be worth nothing.
    if (precoder.is_limited || lagrangian.rows > 1)
      out.bend = swing_ / out.unit / static_cast<double>(precoder.spheres.count());
  }

  BandSizes sizes_;
  Index streams_, entries_;
  Calls calls_;
  Values<Number, kAny> sum_;  // Of the rows' gradients.
  Reals u_;                   // Of the last point.
  Conditions conditions_{};
  double root_ = 1;
  double first_ = 0;
  double swing_ = 0;        // At the last point with a gradient,
  double first_swing_ = 0;  // and at the first.
  bool has_value_ = false;
  bool is_due_ = false;  // The last point still lacks its gradient.
};

}  // namespace bdris::detail
