// Groups that take their blocks from a table.
#pragma once

#include "bdris/detail/design/states.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/tries.hpp"

namespace bdris::detail {

class OnStates final : public Realisation {
 public:
  BDRIS_COLD explicit OnStates(const Workbench& bench)
      : Realisation(bench),
        tries_(objective_, search_, search_.tol, link_, restriction_.table),
        states_(tries_.parts),
        modes_(link_.layout.width) {
    if (link_.layout.runs[0].size > 1) tries_.thoroughness = kForNested;
  }

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start start, Budget& budget,
                            Answer& best) override {
    tries_.begin(start.number);
    if (start.rounded) {
      std::copy_n(start.rounded, states_.count(), states_.settings.data());
      tries_.climb(ideal, budget);
    }
    write_blocks(ideal, modes_.data());
    round_to_states(link_.layout, modes_.data(), restriction_.table, states_.settings.data(),
                    link_.band().interrupt);
    tries_.climb(ideal, budget);
    align(ideal, budget);
    if (start.number == 0) {
      offer_single_streams(ideal.value, tries_.take_best(),
                           [&](SearchPoint& single) { align(single, budget); });
    }
    if (!is_close_to(ideal)) tries_.explore(budget);
    keep_best(best);
  }

  BDRIS_COLD void resume(const double* /*values*/, const Index* states, Budget& budget,
                         Answer& best) override {
    std::copy_n(states, states_.count(), states_.settings.data());
    states_.rebuild(trial_.channel);
    trial_.states = states_.settings;
    tries_.begin(0);
    tries_.climb(keep_start(budget, best), budget);
    keep_best(best);
  }

 private:
  bool is_close_to(const SearchPoint& ideal) {
    const bool is_large = link_.is_linear() && link_.band().groups() >= kLargeSurface;
    return is_large && objective_.has_rich_scattering(ideal.value) &&
           !objective_.beats(ideal.value, tries_.take_best().value, kSmallLoss);
  }

  // From the states that are best aligned with the gradient at the blocks.
  void align(SearchPoint& ideal, Budget& budget) {
    const PerSubcarrier& gradient = tries_.aim_at(ideal);
    if (!link_.is_linear()) return tries_.anneal(kAlignment, budget);
    states_.align_at_any_phase(gradient);
    tries_.climb(ideal, budget);
  }

  void keep_best(Answer& best) {
    trial_.point = tries_.take_best();
    states_.rebuild(trial_.channel);
    trial_.states = states_.settings;
    best.keep(trial_, objective_);
  }

  Tries<States> tries_;
  States& states_;
  Values<double, kAny> modes_;
};

}  // namespace bdris::detail
