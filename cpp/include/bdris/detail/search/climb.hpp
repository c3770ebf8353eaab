// The local search: quasi-Newton steps with backtracking, in Theta and the amplitudes together.
#pragma once

#include <limits>

#include "bdris/detail/design/design.hpp"
#include "bdris/detail/linalg/quasi_newton.hpp"
#include "bdris/detail/mimo/objective.hpp"
#include "bdris/detail/objective/objective.hpp"

namespace bdris::detail {

struct SearchPoint {
  explicit SearchPoint(const ChannelObjective& objective) : amplitudes(objective.amplitudes()) {}

  Unitaries unitaries;
  Reals amplitudes;
  double value = 0;
};

class Climber {
 public:
  BDRIS_COLD Climber(Design& first, ChannelObjective& objective, BandSizes sizes)
      : design(&first),
        objective_(objective),
        count_(objective.amplitudes()),
        h_(sizes.tones, sizes.n_rx, sizes.n_tx),
        g_(sizes.tones, sizes.n_rx, sizes.n_tx),
        slopes_(count_),
        trial_(objective) {}

  // Sets the point's amplitudes from one for each stream.
  void serve(const double* chosen, SearchPoint& point) {
    if (objective_.has_matrices) design->visit(point.unitaries, h_);
    objective_.serve(h_, chosen, point.amplitudes.data());
  }

  // Gives the amplitudes unit length, and sets the value.
  BDRIS_NOINLINE void evaluate(SearchPoint& point) {
    double* const u = point.amplitudes.data();
    const double inverse = 1 / std::sqrt(dot(u, u, count_) + 1e-300);
    for (Index i = 0; i < count_; ++i) u[i] *= inverse;
    design->visit(point.unitaries, h_);
    point.value = objective_.evaluate(h_, u, g_, slopes_.data());
  }

  // At the point evaluated last. The amplitudes come after the design's axes.
  //
  // F bends by about 2 u . F' in the amplitude of a served user. Three times that holds them back,
  // so that Theta can adapt before anyone is dropped. One that is being dropped bends F by its
  // slope over itself, which at a high SNR is far more. A matrix's entry may pass through 0.
  BDRIS_NOINLINE void gradient(const SearchPoint& point, double* slope, double* preconditioner) {
    design->gradient(in_channel(), slope, preconditioner);
    slope += design->dimension();
    preconditioner += design->dimension();
    const double* const u = point.amplitudes.data();
    const double outwards = dot(u, slopes_.data(), count_);
    for (Index i = 0; i < count_; ++i)
      slope[i] = objective_.held ? 0 : slopes_[i] - outwards * u[i];
    const double length = objective_.has_matrices ? std::sqrt(dot(slope, slope, count_)) : 0;
    for (Index i = 0; i < count_; ++i) {
      const double own =
          objective_.has_matrices ? length : std::abs(slope[i]) / (std::abs(u[i]) + 1e-200);
      preconditioner[i] = 1 / (6 * std::abs(outwards) + own + 1e-200);
    }
  }

  void move(const SearchPoint& from, const double* step, SearchPoint& to) {
    design->move(from.unitaries, step, to.unitaries);
    step += design->dimension();
    for (Index i = 0; i < count_; ++i) to.amplitudes[i] = from.amplitudes[i] + step[i];
  }

  // H and G, at the point evaluated last.
  [[nodiscard]] const PerSubcarrier& channel() const { return h_; }
  const PerSubcarrier& in_channel() {
    objective_.differentiate(g_, slopes_.data());
    return g_;
  }

  [[nodiscard]] Index dimension() const { return design->dimension() + count_; }

  // Ends when two steps in turn gain at most `tol` of the value, or so little that `rival` is out
  // of reach. Along a narrow ridge thousands of such steps add up. So there a climb to the very top
  // ends only when its last twentieth together has gained no more.
  BDRIS_NOINLINE void climb(SearchPoint& point, double tol, Budget& budget,
                            double rival = -std::numeric_limits<double>::infinity()) {
    const Index size = dimension();
    double* slope = vectors_.get(4 * size);
    double* before = slope + size;
    double* const preconditioner = slope + 2 * size;
    double* const step = slope + 3 * size;
    const int pairs = std::max(design->long_memory(), QuasiNewton::kPairs);
    const bool is_thorough = design->long_memory() > 0 && tol < kVeryTop;
    memory_.reset(size, pairs);
    evaluate(point);
    gradient(point, slope, preconditioner);
    double gain = 0;
    for (Index steps = 0, slow = 0;; ++steps) {
      memory_.direction(slope, preconditioner, step);
      if (longest(step) > 10 * kLongest) {  // Past steps mislead, as where a group fades away.
        memory_.reset(size, pairs);
        memory_.direction(slope, preconditioner, step);
      }
      const double promise = dot(slope, step, size);
      if (!(promise > kRounding * objective_.size(point.value))) break;
      if (!budget.spend() || !backtrack(point, promise, step)) break;
      if (steps >= kLongClimb && trial_.value - point.value > 0.99 * promise) extend(point, step);
      gain = trial_.value - point.value + (is_thorough && slow > 0 ? gain : 0);
      std::swap(point, trial_);
      const double least = tol * objective_.size(point.value);
      slow = gain <= std::max(least, (rival - point.value) / kPatience) ? slow + 1 : 0;
      if (slow >= (is_thorough ? 10 + (steps + 1) / 20 : 2)) break;
      std::swap(slope, before);
      gradient(point, slope, preconditioner);
      memory_.remember(step, before, slope, preconditioner);
    }
  }

  Design* design;

 private:
  static constexpr double kLongest = 2;  // Of a step along any axis, in radians.
  static constexpr Index kLongClimb = 50;
  static constexpr double kVeryTop = 1e-5;
  static constexpr double kRounding = 1e-15;

  [[nodiscard]] double longest(const double* step) const {
    Quad most{};
    for (Index i = 0, size = dimension(); i < size; i += kQuad)
      most = larger(most, magnitude(load_first<Quad>(step + i, size - i)));
    return largest_lane(most);
  }

  // Shortens the step until the trial gains some of what the slope promises. False if none does.
  bool backtrack(const SearchPoint& point, double promise, double* step) {
    const Index size = dimension();
    double factor = std::min(1.0, kLongest / longest(step));
    for (int tries = 0; tries < 24; ++tries) {
      for (Index i = 0; i < size && factor < 1; ++i) step[i] *= factor;
      promise *= factor;
      move(point, step, trial_);
      evaluate(trial_);
      const double gain = trial_.value - point.value;
      if (gain > 1e-4 * promise) return true;
      if (!(promise > kRounding * objective_.size(point.value))) break;
      factor = std::min(0.5, std::max(0.1, promise / (2 * (promise - gain))));  // A parabola's top.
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
    while (4 * longest(step) < kLongest) {
      const double before = trial_.value;
      stretch(4);
      if (!(trial_.value > before)) return stretch(0.25);
    }
  }

  ChannelObjective& objective_;
  Index count_;  // Of amplitudes.
  PerSubcarrier h_, g_;
  Reals slopes_;
  SearchPoint trial_;
  QuasiNewton memory_;
  Scratch<double> vectors_;
};

}  // namespace bdris::detail
