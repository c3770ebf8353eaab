// The starts for real components. Their best settings are seldom near the ideal values, so the
// ideal blocks give only the users, the beams and a value to compare with.
#pragma once

#include "bdris/detail/search/agreement.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/sweeps.hpp"

namespace bdris::detail {

class OnComponents final : public Realisation {
 public:
  BDRIS_COLD explicit OnComponents(const Workbench& bench)
      : Realisation(bench),
        sweeps_(objective_, search_, sizes_),
        components_(link_, restriction_) {}

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start start, Budget& budget,
                            Answer& best) override {
    const auto loss = [&](const Answer& answer) { return ideal.value - answer.point.value; };
    double by_rounding = std::numeric_limits<double>::infinity();
    if (start.rounded) {
      take(start.rounded, ideal);
      judge_circuit(true, budget);
      by_rounding = loss(trial_);
      best.keep(trial_, objective_);
    }
    make_tries(ideal, start.number, budget, best);
    if (start.rounded && by_rounding < kFarBehind * loss(best)) {
      take(start.rounded, ideal);
      climb(budget, best);
    }
    // A path through several open components has no gradient.
    if (start.number == 0 && loss(best) > objective_.size(ideal.value) / 2) {
      components_.start_evenly(true);
      take_amplitudes(ideal, trial_);
      climb(budget, best);
    }
  }

  BDRIS_COLD void resume(const double* /*values*/, const Index* states, Budget& budget,
                         Answer& best) override {
    std::copy_n(states, components_.count(), components_.settings.data());
    trial_.states = components_.settings;
    stored_.find(states, trial_.channel);
    take(states, keep_start(budget, best));
    climb(budget, best);
  }

 private:
  void take(const Index* settings, const SearchPoint& ideal) {
    std::copy_n(settings, components_.count(), components_.settings.data());
    take_amplitudes(ideal, trial_);
  }

  // The very first is from an open circuit.
  void make_tries(SearchPoint& ideal, Index start, Budget& budget, Answer& best) {
    RandomGenerator random(0xD1B54A32D192ED03U * static_cast<std::uint64_t>(start + 1));
    climber_.evaluate(ideal);
    const PerSubcarrier gradient = climber_.in_channel();
    const Index allowance = std::min(kTriedComponents / components_.count(), kMostStarts);
    Agreement tries(allowance);
    for (Index number = 0;; ++number) {
      start + number == 0 ? components_.start_evenly(false) : components_.start_at_random(random);
      take_amplitudes(ideal, trial_);
      if (number < kAnnealedTries) sweeps_.anneal(components_, gradient, budget, trial_.point);
      const double value = climb(budget, best);
      const bool is_settled =
          tries.is_settled_by({value, kWorthwhile * objective_.size(value), value});
      if (is_settled && (number == allowance || number > kAnnealedTries)) return;
    }
  }

  // Returns the value that it reached.
  double climb(Budget& budget, Answer& best) {
    sweeps_.climb(components_, kSweepTolerance * search_.tol, budget, trial_.point, trial_.channel);
    judge_circuit(false, budget);
    const double value = trial_.point.value;
    best.keep(trial_, objective_);
    return value;
  }

  // By the stored form, since the sweeps limit near-short circuits.
  void judge_circuit(bool serves, Budget& budget) {
    trial_.states = components_.settings;
    stored_.find(trial_.states.data(), trial_.channel);
    if (serves) search_.serve_on(trial_.channel, true, trial_.point, budget);
    trial_.point.value = climber_.value_on(trial_.channel, trial_.point);
  }

  Sweeps sweeps_;
  RealComponents components_;
};

}  // namespace bdris::detail
