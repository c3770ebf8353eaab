// A sparse wiring of ideal components: exact where it has enough pairs, and else swept.
#pragma once

#include "bdris/detail/design/ideal_components.hpp"
#include "bdris/detail/design/wiring.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/sweeps.hpp"

namespace bdris::detail {

class OnWiring final : public Realisation {
 public:
  BDRIS_COLD explicit OnWiring(const Workbench& bench)
      : Realisation(bench),
        wiring_(link_, restriction_),
        sweeps_(objective_, search_, sizes_),
        attempt_(trial_) {}

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start start, Budget& budget,
                            Answer& best) override {
    search_.finish(budget, ideal);
    wire_exactly(ideal, budget, best);
    ideal_value_ = ideal.value;
    has_few_wires = falls_short(best, ideal.value);
    if (has_few_wires) sweep_components(ideal, nullptr, budget, best);
    if (start.number > 0) return;
    offer_single_streams(ideal.value, best,
                         [&](SearchPoint& single) { wire_exactly(single, budget, best); });
  }

  BDRIS_COLD void resume(const double* values, const Index* /*states*/, Budget& budget,
                         Answer& best) override {
    SearchPoint ideal = climb_from_start(values, budget, best);
    SearchPoint given = best.point;
    wire_exactly(ideal, budget, best);
    if (falls_short(best, ideal.value)) sweep_components(given, values, budget, best);
  }

  // With all wires open, an element's reflection d is (1 - jb) / (1 + jb).
  BDRIS_COLD void offer_diagonal(const Answer& diagonal, Budget& budget, Answer& best) override {
    SearchPoint point = has_few_wires ? diagonal.point : climb_from_diagonal(diagonal, budget);
    if (!has_few_wires) return wire_exactly(point, budget, best);
    Values<double, kAny> b(trial_.values.size());
    const double* const d = diagonal.values.data();
    for (Index e = 0; e < 2 * link_.layout.elements; e += 2)
      b[e] = -std::tan(std::atan2(d[e + 1], d[e]) / 2);
    std::copy_n(b.data(), b.size(), trial_.values.data());
    judge(point, 1, trial_);
    const bool is_near =
        ideal_value_ - trial_.point.value < kFarBehind * (ideal_value_ - best.point.value);
    best.keep(trial_, objective_);
    if (is_near) sweep_components(point, b.data(), budget, best);
  }

 private:
  // From these values, or else from those that the blocks' gradient asks for.
  void sweep_components(SearchPoint& ideal, const double* values, Budget& budget, Answer& best) {
    if (!components_) components_ = std::make_unique<IdealComponents>(link_, restriction_);
    if (values) {
      components_->read(values);
    } else {
      RandomGenerator random;
      components_->start(random);
      climber_.evaluate(ideal);
      sweeps_.align(*components_, climber_.in_channel());
    }
    take_amplitudes(ideal, attempt_);
    sweeps_.climb(*components_, kSweepTolerance * search_.tol, budget, attempt_.point,
                  attempt_.channel);
    components_->write(trial_.values.data());
    judge(attempt_.point, 1, trial_);
    best.keep(trial_, objective_);
  }

  // For as many of the strongest beams as the wiring can take.
  BDRIS_NOINLINE void wire_exactly(SearchPoint& ideal, Budget& budget, Answer& best) {
    find_beams(ideal);
    const auto fits = [&] {
      take_waves(ideal);
      return waves_.reduce(restriction_.wires.most_states);
    };
    const bool is_whole = fits();
    for (bool done = is_whole; !done && drop_a_beam();) done = fits();
    RandomGenerator random;
    const double size = objective_.size(ideal.value);
    double most = -std::numeric_limits<double>::infinity();
    double perturbation = 0;
    for (int draw = 0; draw < kMostDraws; ++draw) {
      if (draw > 0 && most >= ideal.value - perturbation * perturbation * size) break;
      const auto [missed, risk] =
          wiring_.design(waves_, perturbation, random, attempt_.values.data());
      judge(ideal, draw == 0 && is_whole ? missed + risk : 1, attempt_);
      const double sure = std::min(attempt_.point.value, ideal.value) - risk * size;
      if (sure > most || draw == 0) std::swap(trial_, attempt_);
      most = std::max(most, sure);
      if (missed + risk < kExactWiring) break;
      perturbation = std::max(kFirstPerturbation,
                              perturbation * (draw < kSlowDraws ? kSlowGrowth : kFastGrowth));
    }
    if (falls_short(trial_, ideal.value)) {
      trial_.point.history.clear();
      search_.serve_on(trial_.channel, true, trial_.point, budget);
    }
    best.keep(trial_, objective_);
  }

  // The weakest on one carrier. False if only one is left.
  bool drop_a_beam() {
    Index weakest = 0;
    Index count = 0;
    double least = std::numeric_limits<double>::infinity();
    for (Index k = 0; sizes_.tones == 1 && k < objective_.streams; ++k) {
      const double power = squared_norm(beams_[0][k], sizes_.n_tx);
      if (power == 0) continue;
      ++count;
      weakest = power < least ? k : weakest;
      least = std::min(least, power);
    }
    if (count > 1) scale_row(beams_[0][weakest], 0, sizes_.n_tx, beams_[0][weakest]);
    return count > 1;
  }

  ExactWiring wiring_;
  Sweeps sweeps_;
  std::unique_ptr<IdealComponents> components_;  // Made when first needed, since it takes O(N^2).
  Answer attempt_;
  double ideal_value_ = 0;  // Of the last offer.
};

}  // namespace bdris::detail
