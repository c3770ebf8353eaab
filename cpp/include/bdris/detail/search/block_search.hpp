// The ideal blocks of a link, from which every surface starts, with the climb over them.
#pragma once

#include "bdris/detail/design/coupled_blocks.hpp"
#include "bdris/detail/search/climb.hpp"

namespace bdris::detail {

inline std::unique_ptr<Blocks> make_blocks(LinkViews& link) {
  if (link.is_coupled() && link.reference()->has_echo())
    return std::make_unique<CoupledBlocks>(link.band(), link.reference()->echo());
  return std::make_unique<Blocks>(link.band());
}

class BlockSearch {
 public:
  BDRIS_COLD BlockSearch(LinkViews& link, Objective& objective, double final_tol)
      : tol(final_tol),
        rough(std::max(tol, 2e-4)),
        objective_(objective),
        blocks_(make_blocks(link)),
        climber_(*blocks_, objective, link.band().sizes) {
    objective.search = this;
  }
  BDRIS_COLD ~BlockSearch() = default;

  Blocks& blocks() { return *blocks_; }
  Climber& climber() { return climber_; }

  // From a symmetric local maximum on to one among all unitary blocks. They stay free until the
  // caller sets `is_reciprocal` again.
  BDRIS_NOINLINE void release(Budget& budget, SearchPoint& point) {
    blocks_->release(point.unitaries);
    climber_.climb(point, rough, budget);
    objective_.explore(budget, point);
    climber_.climb(point, tol, budget);
  }

  // Climbs the amplitudes on a channel that stays as it is, and may try other users.
  BDRIS_NOINLINE void serve_on(const PerSubcarrier& h, bool explores, SearchPoint& point,
                               Budget& budget) {
    if (objective_.amplitudes == 0) return;
    FixedChannel fixed(h);
    Design* const before = std::exchange(climber_.design, &fixed);
    climber_.climb(point, tol, budget);
    if (explores && objective_.change_streams(point, budget)) climber_.climb(point, tol, budget);
    climber_.design = before;
  }

  const double tol;
  const double rough;  // The tolerance at which local maxima are compared.

 private:
  Objective& objective_;
  std::unique_ptr<Blocks> blocks_;
  Climber climber_;
};

}  // namespace bdris::detail
