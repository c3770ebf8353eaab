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

  [[nodiscard]] bool is_proven() const override { return link_.band().groups() == 1; }

  // One group has the closed form, and so have groups without coupling. Coupled ones start as if
  // they did not couple with each other, and small ones also as if nothing echoed.
  void first(Budget& budget, SearchPoint& best) override {
    if (is_proven() || !link_.is_coupled()) {
      align_with_stream(0, 1e-7, best);
      budget.spent = std::min<Index>(stream_.iterations, budget.limit);
      budget.ran_out = !stream_.converged;
      return;
    }
    PerSubcarrier ideal = aims_;
    stream_.aim(ideal);
    climb_from(link_.apart(), budget, best);
    if (link_.band().has_small_groups()) {
      climb_from(link_.band(), budget, other_);
      if (other_.value > best.value) std::swap(best, other_);
    }
    try_beams(ideal, budget, best);
  }

  void restart(Index /*number*/, RandomGenerator& /*random*/, Budget& /*budget*/,
               SearchPoint& /*point*/) override {}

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
    for (Index i = 0; i < sizes_.n_rx; ++i) {
      Complex<double> sum{};
      for (Index j = 0; j < sizes_.n_tx; ++j)
        sum = plus_product(sum, entry(h[0][i], j), entry(beams_[0][0], j));
      set_entry(out.combiner.data(), i, conj(sum));
      out.user_values[i] = in_watts(out.user_values[i], 1);
    }
    out.combiner.normalise();
  }

  double evaluate(const PerSubcarrier& h, const double* /*u*/, Derivatives& out) override {
    PerSubcarrier& g = out.g;
    if (held_beams_) {
      const Complex<double> amplitude = inner_product(*held_beams_, h, sizes_);
      for_each_entry(sizes_, [&](Index s, Index i, Index j) {
        set_entry(g[s][i], j, entry((*held_beams_)[s][i], j) * amplitude);
      });
      return abs2(amplitude);
    }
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

  // A path through the coupling alone gives no gradient while other beams are stronger. So where
  // the beams of the bound are quite other ones, the surface first climbs with those held.
  void try_beams(const PerSubcarrier& d, Budget& budget, SearchPoint& best) {
    climber().evaluate(best);
    const PerSubcarrier& g = climber().in_channel();
    const double most = inner_product(d, d, sizes_).re * inner_product(g, g, sizes_).re;
    if (!(abs2(inner_product(d, g, sizes_)) < 0.01 * most)) return;
    align(d, kBlur, other_);
    held_beams_ = &d;
    climber().climb(other_, search->rough, budget);
    held_beams_ = nullptr;
    climber().climb(other_, search->tol, budget, best.value);
    if (other_.value > best.value) std::swap(best, other_);
  }

  // From the blocks that give most power on a link without coupling.
  void climb_from(const Band& simpler, Budget& budget, SearchPoint& point) {
    RandomGenerator random;
    stream_.solve(simpler, 0, 0, sizes_.n_rx, weights_.data());
    stream_.aim(aims_);
    search->blocks().align_rows(simpler.rows, aims_, kBlur, random, point.unitaries);
    climber().climb(point, search->tol, budget);
  }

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
  const PerSubcarrier* held_beams_ = nullptr;  // The D for which the power is |tr(D^H H)|^2.
};

inline constexpr ObjectiveKind kPower{"power", ObjectiveKind::Beams::one, make_objective<Power>,
                                      true};

}  // namespace bdris::detail
