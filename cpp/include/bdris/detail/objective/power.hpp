// The power of one stream on one carrier: the largest squared singular value of the weighted rows.
#pragma once

#include "bdris/detail/objective/precoded.hpp"

namespace bdris::detail {

class Power final : public Precoded {
 public:
  BDRIS_COLD explicit Power(LinkViews& link)
      : Precoded(link, 1, 1), singular_(interrupt_), weighted_(sizes_.n_rx, sizes_.n_tx) {}

  bool begin(const Conditions& conditions) override {
    take(conditions);
    stream_.solve(link_.relaxed(), 0, 0, sizes_.n_rx, weights_.data());
    bound_ = stream_.upper_bound;
    return true;
  }

  [[nodiscard]] bool is_proven() const override {
    return link_.band().groups() == 1 && !link_.has_echo();
  }

  // One group has the closed form, and so have the groups of a linear link. Others start nearest to
  // the waves of the fully connected optimum, whose resonances a random start seldom finds.
  void start_informed(Budget& budget, SearchPoint& best) override {
    if (is_solved()) {
      stream_.aim(aims_);
      align(aims_, kFaintBlur, best);
      climber().evaluate(best);
      best.is_final = true;
      budget.spent = std::min<Index>(budget.spent + stream_.iterations, budget.limit);
      budget.ran_out = !stream_.converged;
      return;
    }
    follow_stream(link_.series() ? kFaintBlur : kBlur, best);
    climber().climb(best, search->rough, budget);
  }

  bool is_unbeatable(const SearchPoint& point) override {
    return is_solved() || Precoded::is_unbeatable(point);
  }

  [[nodiscard]] double in_units(double value) const override { return in_watts(value, weight_); }

  // What the rounding of a resonant circuit puts above the bound is not delivered.
  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    constexpr double kRounding = 1e-7;
    const bool is_above = point.value > bound_ && point.value < bound_ * (1 + kRounding);
    for (Index i = 0; is_above && i < sizes_.n_rx; ++i)
      scale_row(h[0][i], std::sqrt(bound_ / point.value), sizes_.n_tx, h[0][i]);
    precode(h, nullptr, beams_);
    const double power = send(h, 1, out);
    out.value = in_watts(power, weight_);
    out.bound = in_watts(std::max(bound_ * (1 + kMargin), power), weight_);
    Beam<kAny> combiner(sizes_.n_rx);
    for (Index i = 0; i < sizes_.n_rx; ++i) {
      Complex<double> sum{};
      for (Index j = 0; j < sizes_.n_tx; ++j)
        sum = plus_product(sum, entry(h[0][i], j), entry(beams_[0][0], j));
      set_entry(combiner.data(), i, conj(sum));
      out.user_values[i] = in_watts(out.user_values[i], 1);
    }
    combiner.normalise();
    std::copy_n(combiner.data(), combiner.packs(), out.combiner[0][0]);
  }

  double evaluate(const PerSubcarrier& h, const double* /*u*/, Derivatives& out) override {
    PerSubcarrier& g = out.g;
    decompose(h[0]);
    g.clear();
    add_outer(std::sqrt(singular_.square(0)), singular_.left()[0], sizes_.n_rx,
              singular_.right()[0], sizes_.n_tx, g[0]);
    weigh(source_of(g[0]), g[0]);
    return singular_.square(0);
  }

  void precode(const PerSubcarrier& h, const double* /*u*/, PerSubcarrier& beams) override {
    decompose(h[0]);
    conjugate_row(singular_.right()[0], 1, sizes_.n_tx, beams[0][0]);
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* user_values) override {
    const Source received = receive(h[0], beams[0], 1);
    for (Index k = 0; k < sizes_.n_rx; ++k) user_values[k] = abs2(entry(received[k], 0));
    return dot(weights_.data(), user_values, sizes_.n_rx);
  }

 private:
  [[nodiscard]] double in_watts(double power, double weight) const {
    const double gain = std::sqrt(conditions_.tx_power) * std::sqrt(weight);
    return power_of(std::sqrt(power), conditions_.exponent, gain);
  }

  // By the solver of power, which found the bound.
  [[nodiscard]] bool is_solved() const { return is_proven() || link_.is_linear(); }

  void weigh(Source from, Target to) const {
    for (Index k = 0; k < sizes_.n_rx; ++k)
      scale_row(from[k], std::sqrt(weights_[k]), sizes_.n_tx, to[k]);
  }

  void decompose(Source h) {
    weigh(h, weighted_.target());
    singular_.decompose(weighted_.source(), sizes_.n_rx, sizes_.n_tx);
  }

  Singular singular_;
  AnyRows weighted_;
};

inline constexpr ObjectiveKind kPower{"power", ObjectiveKind::Beams::one, make_objective<Power>,
                                      true};

}  // namespace bdris::detail
