// The ideal blocks of a link, from which every surface starts, with the climb over them.
#pragma once

#include "bdris/detail/design/coupled_blocks.hpp"
#include "bdris/detail/search/agreement.hpp"
#include "bdris/detail/search/climb.hpp"

namespace bdris::detail {

inline std::unique_ptr<Blocks> make_blocks(LinkViews& link) {
  if (link.series()) return std::make_unique<BlocksInSeries>(link.band(), *link.series());
  if (link.has_echo())
    return std::make_unique<CoupledBlocks>(link.band(), link.loops_at_ports(), link.layers(),
                                           false);
  if (link.is_coupled() && link.reference()->has_echo())
    return std::make_unique<CoupledBlocks>(link.band(), &link.reference()->echo(), 1, true);
  return std::make_unique<Blocks>(link.band());
}

class BlockSearch {
 public:
  BDRIS_COLD BlockSearch(LinkViews& link, Objective& objective, double final_tol,
                         bool keeps_history)
      : tol(final_tol),
        rough(std::max(tol, kRough)),
        strict(kStricter * kStricter * tol),
        link_(link),
        objective_(objective),
        blocks_(make_blocks(link)),
        climber_(*blocks_, objective, link.band().sizes, tol, keeps_history) {
    objective.search = this;
  }
  BDRIS_COLD ~BlockSearch() = default;

  Blocks& blocks() { return *blocks_; }
  Climber& climber() { return climber_; }

  // Number 0 is the informed one. A random start is given up if it cannot catch that `rival`.
  BDRIS_NOINLINE Outcome start(Index number, double rival, Budget& budget, SearchPoint& point) {
    if (number == 0) {
      objective_.start_informed(budget, point);
    } else {
      draw(2 * number, number, point);
      const double patience = blocks_->long_memory() > 0 ? kRidgePatience : kStartPatience;
      climber_.climb(point, rough, budget, rival, patience);
    }
    const double first_value = point.value;
    const Index steps =
        budget.spent / (objective_.lagrangian ? objective_.lagrangian->steps_for_one() : 1);
    if (number == 0 || objective_.beats(first_value, rival, kWorthwhile))
      objective_.improve(point, budget);
    return {point.value, kSameMaximum * point.scale, first_value, steps,
            number == 0 && objective_.is_unbeatable(point)};
  }

  void restart(Index number, Budget& budget, SearchPoint& point) {
    draw(2 * number + 1, number, point);
    explore(budget, point);
  }

  // The blocks that are nearest to the Theta which `scatter` multiplies columns by.
  template <class Scatter>
  void fit(const Scatter& scatter, SearchPoint& point) {
    AnyRows x = blocks_->bases();
    AnyRows y = scatter(x);
    if (link_.is_coupled()) link_.reference()->convert(x, y, true);
    blocks_->fit(x, y, kFaintBlur, point.unitaries);
  }

  void explore(Budget& budget, SearchPoint& point) {
    climber_.climb(point, rough, budget);
    objective_.improve(point, budget);
  }

  void finish(Budget& budget, SearchPoint& point) {
    if (!point.is_final) climber_.climb(point, tol, budget);
  }

  // Climbs the amplitudes on a channel that stays as it is.
  void climb_on(const PerSubcarrier& h, double own_tol, SearchPoint& point, Budget& budget) {
    FixedChannel fixed(h);
    Design* const before = std::exchange(climber_.design, &fixed);
    climber_.climb(point, own_tol, budget);
    climber_.design = before;
  }

  // The same to the end, and perhaps for other users.
  BDRIS_NOINLINE void serve_on(const PerSubcarrier& h, bool explores, SearchPoint& point,
                               Budget& budget) {
    if (climber_.sphere.dimension() == 0) return;
    FixedChannel fixed(h);
    Design* const before = std::exchange(climber_.design, &fixed);
    climber_.climb(point, tol, budget);
    if (explores) objective_.improve(point, budget);
    finish(budget, point);
    // Many subcarriers or draws settle at different rates, so steps slow down well below the top.
    if (objective_.has_schedules) climber_.climb(point, strict, budget);
    climber_.design = before;
  }

  const double tol;
  const double rough;   // The tolerance at which local maxima are compared.
  const double strict;  // That of the amplitudes' last climb, where they creep.

 private:
  void draw(Index seed, Index number, SearchPoint& point) {
    RandomGenerator random(0x9E3779B97F4A7C15U * static_cast<std::uint64_t>(seed));
    blocks_->randomise(random, point.unitaries);
    objective_.start_at_random(number, random, point);
  }

  LinkViews& link_;
  Objective& objective_;
  std::unique_ptr<Blocks> blocks_;
  Climber climber_;
};

}  // namespace bdris::detail
