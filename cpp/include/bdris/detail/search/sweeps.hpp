// The local search for a surface in parts: each in turn takes a setting that gains.
#pragma once

#include "bdris/detail/design/parts.hpp"
#include "bdris/detail/search/block_search.hpp"

namespace bdris::detail {

class Sweeps {
 public:
  BDRIS_COLD Sweeps(Objective& objective, BlockSearch& search, BandSizes sizes)
      : objective_(objective),
        search_(search),
        sizes_(sizes),
        now_(sizes, objective.amplitudes),
        next_(now_),
        trial_(now_.g) {}

  // Makes Re tr(D^H H) large. The sweeps favour far settings, less each time and at last not at
  // all, and so leave the shallow maxima that a table makes. With a point, D follows the gradient
  // after so many `aimed` sweeps, but the value is never checked.
  BDRIS_NOINLINE void anneal(Parts& parts, const PerSubcarrier& d, Annealing annealing,
                             const SearchPoint* point = nullptr, Index aimed = 1) {
    const auto [sweeps, heat] = annealing;
    const Index stride = 1 + parts.count() / kHotGradients;
    parts.rebuild(trial_);
    now_.g = d;
    for (int number = 0; number < sweeps; ++number) {
      const double left = heat * (sweeps - 1 - number) / (sweeps - 1);
      for (Index part = 0; part < parts.count(); ++part) {
        if (point && number >= aimed && part % stride == 0) look(*point);
        parts.open(part, now_.g);
        const double bend = -left * parts.full_bend();
        const auto [slope, size] = parts.propose(bend);
        if (!(slope - bend * size > 0)) continue;
        if (point) parts.add_to(trial_);
        parts.accept();
      }
    }
    visits += sweeps * parts.count() * parts.effort;
  }

  // Until a sweep gains at most `tol` of the value, and no other users would do better, or until
  // it is too slow to catch a `rival`. Gives the channel, and updates the point's amplitudes and
  // value. Only the last climbs round off kinks, which is slow and of no use to a coarse table.
  BDRIS_NOINLINE void climb(Parts& parts, double tol, Budget& budget, SearchPoint& point,
                            PerSubcarrier& h, double rival, bool is_last) {
    Climber& climber = search_.climber();
    const auto round = [&](double own_tol) { sweep(parts, own_tol, budget, point, h, rival); };
    if (!climber.needs_rounds()) return is_last ? climber.climb_over_kinks(tol, round) : round(tol);
    parts.rebuild(h);
    climber.climb_in_rounds(point, tol, budget, rival, round, [&] {
      point.value = climber.value_on(h, point);
      climber.record(point);
    });
  }

  Index visits = 0;  // Of parts, in all sweeps.

 private:
  BDRIS_NOINLINE void sweep(Parts& parts, double tol, Budget& budget, SearchPoint& point,
                            PerSubcarrier& h, double rival) {
    bends_.assign(static_cast<std::size_t>(parts.count()), 0);
    bool is_slow = false;
    bool is_new = true;  // No other users have been tried on these settings.
    double last = std::numeric_limits<double>::quiet_NaN();
    for (Index number = 0;; ++number) {
      if (number % kFreshNetwork == 0) parts.rebuild(h);
      const double before = point.value;
      // Only the amplitudes are left. Short climbs, each without a memory, could creep for ever.
      if (is_slow && !is_new) search_.climb_on(h, search_.strict, point, budget);
      search_.serve_on(h, is_slow && std::exchange(is_new, false), point, budget);
      const double tuned = point.value = objective_.evaluate(h, point.amplitudes.data(), now_);
      // Where a value is noisy, a sweep may only have seemed to gain.
      if ((is_slow && !objective_.beats(tuned, before, tol)) || tuned <= last || !budget.spend())
        return;
      last = tuned;
      objective_.differentiate(now_);
      for (Index part = 0; part < parts.count(); ++part) improve(parts, part, point, h);
      is_new |= point.value > tuned;
      if (!objective_.lagrangian) search_.climber().record(point);
      visits += parts.count() * (parts.effort + objective_.effort - 1);
      if (number > 0 && kSweepPatience * (point.value - before) < rival - point.value) return;
      if (search_.climber().must_end_round()) return;
      is_slow = !objective_.beats(point.value, tuned, tol);
    }
  }

  // Takes the gradient at the trial's channel, if there is one.
  void look(const SearchPoint& point) {
    const double value = objective_.evaluate(trial_, point.amplitudes.data(), next_);
    if (!std::isfinite(value)) return;
    objective_.differentiate(next_);
    if (inner_product(next_.g, next_.g, sizes_).re > 0) std::swap(now_, next_);
  }

  // A setting gains about slope - bend * size. Each trial measures the part's bend anew.
  void improve(Parts& parts, Index part, SearchPoint& point, PerSubcarrier& h) {
    double& bend = bends_[part];
    const double rounding = kLeastGain * objective_.size(point.value) / now_.unit;
    parts.open(part, now_.g);
    for (int tries = 0; tries < kTriesOfAPart; ++tries) {
      const auto [slope, size] = parts.propose(bend);
      if (!(size > kTiny) || (tries > 0 && slope - bend * size <= rounding)) return;
      trial_ = h;
      parts.add_to(trial_);
      const double value = objective_.evaluate(trial_, point.amplitudes.data(), next_);
      const double gain = (value - point.value) / now_.unit;
      const double lost = std::isfinite(gain) ? slope - gain : kLossWithoutValue * std::abs(slope);
      if (std::abs(lost) > rounding) bend = lost / size;
      if (gain > rounding) {
        parts.accept();
        point.value = value;
        std::swap(h, trial_);
        std::swap(now_, next_);
        objective_.differentiate(now_);
        return;
      }
    }
  }

  Objective& objective_;
  BlockSearch& search_;
  BandSizes sizes_;
  Derivatives now_, next_;
  PerSubcarrier trial_;
  std::vector<double> bends_;
};

}  // namespace bdris::detail
