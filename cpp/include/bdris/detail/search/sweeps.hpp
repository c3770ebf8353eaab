// The local search for a surface in parts: each in turn takes a setting that gains.
#pragma once

#include "bdris/detail/design/real_components.hpp"
#include "bdris/detail/search/block_search.hpp"

namespace bdris::detail {

class Sweeps {
 public:
  // A sweep of components gains far less than a step of the climb, so its tolerance is wider.
  static constexpr double kWider = 1000;

  BDRIS_COLD Sweeps(Objective& objective, BlockSearch& search, BandSizes sizes)
      : objective_(objective),
        search_(search),
        sizes_(sizes),
        now_(sizes, objective.amplitudes),
        next_(now_),
        trial_(now_.g) {}

  // Makes Re tr(D^H H) large.
  BDRIS_NOINLINE void align(Parts& parts, const PerSubcarrier& d) {
    parts.rebuild(trial_);
    for (Index step = 0; step < 2 * parts.count(); ++step) {
      parts.open(step % parts.count(), d);
      if (parts.propose(0).slope > 0) parts.accept();
    }
  }

  // Sweeps that follow the gradient without checking the value, or D until there is one. They
  // favour far settings, less with each sweep, and so leave the shallow tops that a table makes.
  BDRIS_NOINLINE void anneal(RealComponents& parts, const PerSubcarrier& d, Budget& budget,
                             const SearchPoint& point) {
    const Index stride = 1 + parts.count() / kLooks;
    parts.rebuild(trial_);
    now_.g = d;
    for (int number = 0; number < kHot && budget.spend(); ++number) {
      const double heat = kHeat * (kHot - number) / kHot;
      for (Index part = 0; part < parts.count(); ++part) {
        if (part % stride == 0) look(point);
        parts.open(part, now_.g);
        const double bend = -heat * parts.full_bend();
        const auto [slope, size] = parts.propose(bend);
        if (!(slope - bend * size > 0)) continue;
        parts.add_to(trial_);
        parts.accept();
      }
    }
  }

  // Until a sweep gains at most `tol` of the value, and no other users would do better. Gives the
  // channel, and updates the point's amplitudes and value.
  BDRIS_NOINLINE void climb(Parts& parts, double tol, Budget& budget, SearchPoint& point,
                            PerSubcarrier& h) {
    bends_.assign(static_cast<std::size_t>(parts.count()), 0);
    bool is_slow = false;
    double last = std::numeric_limits<double>::quiet_NaN();
    for (Index number = 0;; ++number) {
      if (number % kFresh == 0) parts.rebuild(h);
      const double before = point.value;
      search_.serve_on(h, is_slow, point, budget);
      const double tuned = point.value = objective_.evaluate(h, point.amplitudes.data(), now_);
      // Where a value is noisy, a sweep may only have seemed to gain.
      if ((is_slow && !objective_.beats(tuned, before, tol)) || tuned <= last || !budget.spend())
        return;
      last = tuned;
      objective_.differentiate(now_);
      for (Index part = 0; part < parts.count(); ++part) improve(parts, part, point, h);
      is_slow = !objective_.beats(point.value, tuned, tol);
    }
  }

 private:
  static constexpr Index kFresh = 16;  // Sweeps, after which the network's rounding is cleared.
  static constexpr int kHot = 12;      // Sweeps of the annealing,
  static constexpr Index kLooks = 16;  // and the gradients in each.
  static constexpr double kHeat = 0.6;
  static constexpr int kTries = 3;
  static constexpr double kRounding = 1e-13;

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
    const double rounding = kRounding * objective_.size(point.value);
    parts.open(part, now_.g);
    for (int tries = 0; tries < kTries; ++tries) {
      const auto [slope, size] = parts.propose(bend);
      if (!(size > 1e-200) || (tries > 0 && slope - bend * size <= rounding)) return;
      trial_ = h;
      parts.add_to(trial_);
      const double value = objective_.evaluate(trial_, point.amplitudes.data(), next_);
      const double gain = value - point.value;
      const double lost = std::isfinite(gain) ? slope - gain : 4 * std::abs(slope);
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
