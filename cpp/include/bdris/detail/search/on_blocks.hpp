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
    if (!is_reciprocal_) search_.release(budget, ideal);
    double* const values = trial_.values.data();
    write_blocks(ideal, values);
    for (Index i = 0; rounds_ && i < trial_.values.size(); ++i)
      values[i] = static_cast<float>(values[i]);
    judge(ideal, rounds_ ? 1 : 0x1p-52 * link_.impedances.sensitivity, trial_);
    best.keep(trial_, objective_);
    search_.blocks().is_reciprocal = true;
  }

 private:
  bool is_reciprocal_, rounds_;
};

}  // namespace bdris::detail
