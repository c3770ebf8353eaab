// Groups that take their blocks from a table.
#pragma once

#include "bdris/detail/design/states.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/sweeps.hpp"

namespace bdris::detail {

class OnStates final : public Realisation {
 public:
  BDRIS_COLD explicit OnStates(const Workbench& bench)
      : Realisation(bench),
        states_(link_, restriction_.table),
        sweeps_(objective_, search_, sizes_),
        modes_(link_.layout.width) {}

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start start, Budget& budget,
                            Answer& best) override {
    if (start.rounded) {
      std::copy_n(start.rounded, states_.count(), states_.settings.data());
      sweep(ideal, budget, best);
    }
    write_blocks(ideal, modes_.data());
    round_to_states(link_.layout, modes_.data(), restriction_.table, states_.settings.data(),
                    link_.band().interrupt);
    sweep(ideal, budget, best);
    align(ideal, budget, best);
    if (start.number > 0) return;
    offer_single_streams(ideal.value, best,
                         [&](SearchPoint& single) { align(single, budget, best); });
  }

  BDRIS_COLD void resume(const double* /*values*/, const Index* states, Budget& budget,
                         Answer& best) override {
    std::copy_n(states, states_.count(), states_.settings.data());
    states_.rebuild(trial_.channel);
    trial_.states = states_.settings;
    sweep(keep_start(budget, best), budget, best);
  }

 private:
  // From the states that are best aligned with the gradient at the blocks.
  void align(SearchPoint& ideal, Budget& budget, Answer& best) {
    climber_.evaluate(ideal);
    const PerSubcarrier& d = climber_.in_channel();
    link_.is_coupled() ? sweeps_.align(states_, d) : states_.align_at_any_phase(d);
    sweep(ideal, budget, best);
  }

  void sweep(const SearchPoint& from, Budget& budget, Answer& best) {
    take_amplitudes(from, trial_);
    sweeps_.climb(states_, search_.tol, budget, trial_.point, trial_.channel);
    states_.rebuild(trial_.channel);
    trial_.states = states_.settings;
    best.keep(trial_, objective_);
  }

  States states_;
  Sweeps sweeps_;
  Values<double, kAny> modes_;
};

}  // namespace bdris::detail
