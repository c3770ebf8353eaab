// Surfaces that can take any unitary blocks, symmetric or not.
#pragma once

#include "bdris/detail/search/realisation.hpp"

namespace bdris::detail {

class OnBlocks final : public Realisation {
 public:
  BDRIS_COLD explicit OnBlocks(const Workbench& bench)
      : Realisation(bench),
        is_reciprocal_(restriction_.kind == SurfaceKind::ideal),
        rounds_(bench.is_single && is_reciprocal_) {}

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start /*start*/, Budget& budget,
                            Answer& best) override {
    search_.finish(budget, ideal);
    if (!is_reciprocal_) {  // The climb goes on from the symmetric maximum.
      search_.blocks().release(ideal.unitaries);
      search_.explore(budget, ideal);
      search_.finish(budget, ideal);
    }
    keep(ideal, best);
  }

  BDRIS_COLD void resume(const double* values, const Index* /*states*/, Budget& budget,
                         Answer& best) override {
    search_.blocks().is_reciprocal = is_reciprocal_;
    SearchPoint ideal = climb_from_start(values, budget, best);
    keep(ideal, best);
  }

  BDRIS_COLD void offer_diagonal(const Answer& diagonal, Budget& budget, Answer& best) override {
    SearchPoint ideal = climb_from_diagonal(diagonal, budget);
    offer(ideal, {}, budget, best);
  }

 private:
  void keep(SearchPoint& ideal, Answer& best) {
    double* const values = trial_.values.data();
    write_blocks(ideal, values);
    for (Index i = 0; rounds_ && i < trial_.values.size(); ++i)
      values[i] = static_cast<float>(values[i]);
    judge(ideal,
          rounds_ ? 1 : std::numeric_limits<double>::epsilon() * link_.impedances.sensitivity,
          trial_);
    best.keep(trial_, objective_);
    search_.blocks().is_reciprocal = true;
  }

  bool is_reciprocal_, rounds_;
};

}  // namespace bdris::detail
