// A sparse wiring of ideal components: exact where it has enough pairs, and else swept.
#pragma once

#include "bdris/detail/design/ideal_components.hpp"
#include "bdris/detail/design/wiring.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/tries.hpp"

namespace bdris::detail {

class OnWiring final : public Realisation {
 public:
  BDRIS_COLD explicit OnWiring(const Workbench& bench)
      : Realisation(bench), wiring_(link_, restriction_), attempt_(trial_) {}

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start start, Budget& budget,
                            Answer& best) override {
    search_.finish(budget, ideal);
    wire_exactly(ideal, budget, best);
    ideal_value_ = ideal.value;
    has_few_wires_ = falls_short(best.point, ideal.value);
    if (has_few_wires_) {
      RandomGenerator random;
      begin_tries(start.number).parts.start(random);
      tries_->aim_at(ideal);
      tries_->anneal(kAlignment, budget);
      keep_best(best);
    }
    if (start.number > 0) return;
    offer_single_streams(ideal.value, best.point,
                         [&](SearchPoint& single) { wire_exactly(single, budget, best); });
  }

  BDRIS_COLD void resume(const double* values, const Index* /*states*/, Budget& budget,
                         Answer& best) override {
    SearchPoint ideal = climb_from_start(values, budget, best);
    const SearchPoint given = best.point;
    wire_exactly(ideal, budget, best);
    if (!falls_short(best.point, ideal.value)) return;
    begin_tries(0).parts.read(values);
    tries_->climb(given, budget);
    keep_best(best);
  }

  // With all wires open, an element's reflection d is (1 - jb) / (1 + jb).
  BDRIS_COLD void offer_diagonal(const Answer& diagonal, Budget& budget, Answer& best) override {
    const SearchPoint& point = diagonal.point;
    Values<double, kAny> b(trial_.values.size());
    const double* const d = diagonal.values.data();
    for (Index e = 0; e < 2 * link_.layout.elements; e += 2)
      b[e] = -std::tan(std::atan2(d[e + 1], d[e]) / 2);
    std::copy_n(b.data(), b.size(), trial_.values.data());
    judge(point, 1, trial_);
    const double loss = ideal_value_ - trial_.point.value;
    best.keep(trial_, objective_);
    if (!has_few_wires_) {
      SearchPoint ideal = climb_from_diagonal(diagonal, budget);
      return wire_exactly(ideal, budget, best);
    }
    if (!(loss < kFarBehind * (ideal_value_ - tries_->take_best().value))) return;
    tries_->parts.read(b.data());
    tries_->climb(point, budget);
  }

  BDRIS_COLD void conclude(Budget& budget, Answer& best) override {
    if (!has_few_wires_) return;
    tries_->explore(budget);
    keep_best(best);
  }

 private:
  Tries<IdealComponents>& begin_tries(Index number) {
    if (!tries_) {
      tries_ = std::make_unique<Tries<IdealComponents>>(
          objective_, search_, kSweepTolerance * search_.tol, link_, restriction_);
    }
    tries_->begin(number);
    return *tries_;
  }

  void keep_best(Answer& best) {
    const SearchPoint& point = tries_->take_best();
    tries_->parts.write(trial_.values.data());
    judge(point, 1, trial_);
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
    // A link that delivers nothing still needs a circuit that rounding does not spoil.
    const double size = std::max(objective_.size(ideal.value), kTiny);
    double most = -std::numeric_limits<double>::infinity();
    double perturbation = 0;  // The rows go one by one, then at once, and then are perturbed.
    for (int number = 0; perturbation < kLastPerturbation; ++number) {
      if (number > 1 && most >= ideal.value - perturbation * perturbation * size) break;
      const auto [missed, risk] =
          wiring_.design(waves_, number > 0, perturbation, random, attempt_.values.data());
      judge(ideal, number == 0 && is_whole ? missed + risk : 1, attempt_);
      const double sure =
          std::min(attempt_.point.value, ideal.value) - risk * (1 + kHighestSnr * risk) * size;
      if (sure > most || number == 0) std::swap(trial_, attempt_);
      most = std::max(most, sure);
      if (missed + risk < kExactWiring) break;
      if (number > 0) perturbation = std::max(kFirstPerturbation, kPerturbing * perturbation);
    }
    if (falls_short(trial_.point, ideal.value)) {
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
  std::unique_ptr<Tries<IdealComponents>> tries_;  // Made when first needed.
  Answer attempt_;
  double ideal_value_ = 0;      // Of the last offer,
  bool has_few_wires_ = false;  // and whether the exact wiring fell short of it.
};

}  // namespace bdris::detail
