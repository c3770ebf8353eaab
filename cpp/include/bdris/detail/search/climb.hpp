// The local search: Riemannian L-BFGS with backtracking, on a product of manifolds.
#pragma once

#include <array>
#include <limits>

#include "bdris/detail/linalg/quasi_newton.hpp"
#include "bdris/detail/search/objective.hpp"

namespace bdris::detail {

class Climber {
 public:
  BDRIS_COLD Climber(Design& first, Objective& objective, BandSizes sizes, double final_tol = 0,
                     bool keeps_history = false)
      : design(&first),
        sphere(objective.spheres, objective.has_matrices),
        objective_(objective),
        final_tol_(final_tol),
        keeps_history_(keeps_history),
        h_(sizes.tones, sizes.n_rx, sizes.n_tx),
        derivatives_(sizes, objective.amplitudes),
        trial_(objective.amplitudes) {}

  // Until the next call.
  const PerSubcarrier& channel_at(SearchPoint& point) {
    design->visit(point, h_);
    return h_;
  }

  // Sets the value.
  BDRIS_NOINLINE void evaluate(SearchPoint& point) {
    for (Manifold* const factor : factors()) factor->visit(point, h_);
    point.value = value_on(h_, point);
  }

  // Of the point's amplitudes, on any channel.
  double value_on(const PerSubcarrier& h, const SearchPoint& point) {
    return objective_.evaluate(h, point.amplitudes.data(), derivatives_);
  }

  // H and G, at the point evaluated last.
  [[nodiscard]] const PerSubcarrier& channel() const { return h_; }
  const PerSubcarrier& in_channel() {
    objective_.differentiate(derivatives_);
    return derivatives_.g;
  }

  // At the point evaluated last. The axes of the factors follow each other.
  BDRIS_NOINLINE void gradient(const SearchPoint& point, double* slope, double* preconditioner) {
    objective_.differentiate(derivatives_);
    for (Manifold* const factor : factors()) {
      factor->gradient(point, derivatives_, slope, preconditioner);
      slope += factor->dimension();
      preconditioner += factor->dimension();
    }
    unit_ = derivatives_.unit;
  }

  void move(const SearchPoint& from, const double* step, SearchPoint& to) {
    for (Manifold* const factor : factors()) {
      factor->move(from, step, to);
      step += factor->dimension();
    }
  }

  Index dimension() {
    Index sum = 0;
    for (const Manifold* const factor : factors()) sum += factor->dimension();
    return sum;
  }

  // The objective's slope in the amplitudes, at the point evaluated last.
  [[nodiscard]] const Reals& in_amplitudes() const { return derivatives_.slopes; }

  void record(SearchPoint& point) const {
    if (!keeps_history_) return;
    point.history.push_back(objective_.lagrangian ? objective_.lagrangian->least() : point.value);
  }

  // Gives the point its true value on this channel, which may be below the last steps that it
  // seemed to make. Under constraints, those may well be above it.
  void end_on(const PerSubcarrier& h, SearchPoint& point) {
    point.value = value_on(h, point);
    const double beyond_rounding = point.value + 1e-9 * std::abs(point.value);
    std::vector<double>& all = point.history;
    while (!objective_.lagrangian && all.size() > 1 && all[all.size() - 2] > beyond_rounding)
      all.pop_back();
  }

  // Whether a climb is a series of rounds, and is not itself part of one.
  [[nodiscard]] bool needs_rounds() const {
    return objective_.lagrangian && !objective_.lagrangian->is_open() && !sphere.is_held;
  }
  [[nodiscard]] bool must_end_round() const {
    return objective_.lagrangian && objective_.lagrangian->is_stale();
  }

  // `round(tol)` is one climb, and `look()` sets the point's value.
  template <class Round, class Look>
  void climb_in_rounds(SearchPoint& point, double tol, const Budget& budget, double rival,
                       const Round& round, const Look& look) {
    Rounds& lagrangian = *objective_.lagrangian;
    const auto multipliers = [&] { return point.amplitudes.data() + sphere.dimension(); };
    const auto has_value = [&] {
      look();
      objective_.differentiate(derivatives_);
      return std::isfinite(point.value);
    };
    if (!has_value()) return;
    lagrangian.open(multipliers(), tol);
    for (bool goes_on = true; goes_on;) {
      round(lagrangian.tol);
      goes_on = has_value() && !budget.ran_out && lagrangian.goes_on(point.value, rival);
    }
    const double verdict = lagrangian.close(multipliers());
    if (std::isfinite(point.value)) point.value = verdict;
  }

  // On an objective that is rounded off less each time, and at last not at all. No design reaches
  // the values until then, so they stay out of the history.
  template <class Round>
  void climb_over_kinks(double tol, const Round& round) {
    const bool keeps_history = std::exchange(keeps_history_, false);
    for (const double width : kWidths) {
      if (!objective_.has_kinks || width < kNarrower * tol) break;
      objective_.smooth(width);
      round(std::min(tol, kRoundShare * width));
    }
    objective_.smooth(0);
    keeps_history_ = keeps_history;
    round(tol);
  }

  // Ends when steps gain at most `tol` of the value, or so little that `rival` is more than
  // `patience` steps away. Rounds may lose, and then the point stays as it was.
  BDRIS_NOINLINE void climb(SearchPoint& point, double tol, Budget& budget,
                            double rival = -std::numeric_limits<double>::infinity(),
                            double patience = kPatience) {
    const auto round = [&](double own_tol) { ascend(point, own_tol, budget, rival, patience); };
    if (needs_rounds()) {
      evaluate(point);
      SearchPoint first = point;
      climb_in_rounds(point, tol, budget, rival, round, [&] { evaluate(point); });
      if (objective_.beats(first.value, point.value, kClearWin)) std::swap(point, first);
    } else {
      climb_over_kinks(tol, round);
    }
    point.scale = objective_.scale(point.value);
    point.is_final = tol <= final_tol_ && !(rival > point.value) && !sphere.is_held;
  }

  Design* design;
  Sphere sphere;

 private:
  std::array<Manifold*, 2> factors() { return {design, &sphere}; }

  // Along a narrow ridge thousands of slow steps add up, so there they are counted together.
  BDRIS_NOINLINE void ascend(SearchPoint& point, double tol, Budget& budget, double rival,
                             double patience) {
    const Index size = dimension();
    double* slope = vectors_.get(4 * size);
    double* before = slope + size;
    double* const preconditioner = slope + 2 * size;
    double* const step = slope + 3 * size;
    const bool has_entries = objective_.has_matrices && sphere.dimension() > 0;
    const bool is_long = has_entries || objective_.lagrangian || objective_.has_kinks;
    const int pairs =
        std::max(design->long_memory(), is_long ? kPrecoderMemory : QuasiNewton::kPairs);
    const bool has_resonances = design->long_memory() > 0;
    memory_.reset(size, pairs);
    evaluate(point);
    gradient(point, slope, preconditioner);
    double gain = 0;
    bool is_exact = true;
    for (Index steps = 0, slow = 0;; ++steps) {
      memory_.direction(slope, preconditioner, step);
      if (longest(step) > kMisled * kLongestStep) {  // As where a group fades away.
        memory_.reset(size, pairs);
        memory_.direction(slope, preconditioner, step);
      }
      const double promise = dot(slope, step, size) * unit_;
      if (!(promise > kLeastPromise * objective_.size(point.value))) break;
      if (!budget.spend()) break;
      if (!backtrack(point, promise, step)) {
        if (std::exchange(is_exact, true)) break;
        evaluate(point);  // Its value may have been too high.
        if (keeps_history_ && !objective_.lagrangian) point.history.back() = point.value;
        gradient(point, slope, preconditioner);
        continue;
      }
      is_exact = !design->approximates();
      if (steps >= kLongClimb && trial_.value - point.value > kFullGain * promise)
        extend(point, step);
      const bool is_on_ridge = has_resonances || (steps >= kRidgeClimb && steps < kLongestRidge);
      const bool is_thorough = is_on_ridge && tol < kThorough;
      gain = trial_.value - point.value + (is_thorough && slow > 0 ? gain : 0);
      std::swap(point, trial_);
      std::swap(point.history, trial_.history);
      record(point);
      const double scale = objective_.size(point.value);
      const double behind = rival - point.value;
      slow = gain <= std::max(tol * scale, behind / patience) ? slow + 1 : 0;
      if (slow >= (is_thorough ? kRidgeSteps + (steps + 1) / kRidgeShare : kSlowSteps)) break;
      std::swap(slope, before);
      gradient(point, slope, preconditioner);
      if (must_end_round()) break;
      memory_.remember(step, before, slope, preconditioner);
    }
  }

  double longest(const double* step) {
    Quad most{};
    for (Index i = 0, size = dimension(); i < size; i += kQuad)
      most = larger(most, magnitude(load_first<Quad>(step + i, size - i)));
    return largest_lane(most);
  }

  // Shortens the step until the trial gains some of what the slope promises. False if none does.
  bool backtrack(const SearchPoint& point, double promise, double* step) {
    const Index size = dimension();
    double factor = std::min(1.0, kLongestStep / longest(step));
    for (int tries = 0; tries < kMostCuts; ++tries) {
      for (Index i = 0; i < size && factor < 1; ++i) step[i] *= factor;
      promise *= factor;
      move(point, step, trial_);
      evaluate(trial_);
      const double gain = trial_.value - point.value;
      if (gain > kSufficientGain * promise) return true;
      if (!(promise > kLeastPromise * objective_.size(point.value))) break;
      factor = std::min(kLightestCut, std::max(kDeepestCut, promise / (2 * (promise - gain))));
    }
    return false;
  }

  // Beside a saddle, a narrow valley can keep the steps short for ever, although each gains all
  // that it promised. So such a step is made longer while that gains more.
  BDRIS_COLD void extend(const SearchPoint& point, double* step) {
    const auto stretch = [&](double factor) {
      for (Index i = 0, size = dimension(); i < size; ++i) step[i] *= factor;
      move(point, step, trial_);
      evaluate(trial_);
    };
    while (kStretch * longest(step) < kLongestStep) {
      const double before = trial_.value;
      stretch(kStretch);
      if (!(trial_.value > before)) return stretch(1 / kStretch);
    }
  }

  Objective& objective_;
  double unit_ = 1;  // Of the last gradient.
  double final_tol_;
  bool keeps_history_;
  PerSubcarrier h_;
  Derivatives derivatives_;
  SearchPoint trial_;
  QuasiNewton memory_;
  Scratch<double> vectors_;
};

}  // namespace bdris::detail
