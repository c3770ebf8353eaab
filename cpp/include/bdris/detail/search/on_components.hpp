// The starts for real components. Their best settings are seldom near the ideal values, so the
// ideal blocks give only the users, the beams and a value to compare with.
#pragma once

#include "bdris/detail/design/clusters.hpp"
#include "bdris/detail/design/real_components.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/tries.hpp"

namespace bdris::detail {

class OnComponents final : public Realisation {
 public:
  BDRIS_COLD explicit OnComponents(const Workbench& bench)
      : Realisation(bench),
        tries_(objective_, search_, kSweepTolerance * search_.tol, link_, restriction_),
        components_(tries_.parts) {
    Index pairs = 0;
    for (const Run& run : link_.layout) pairs += run.count * run.size * (run.size + 1) / 2;
    are_complete_ = components_.count() == pairs;
    if (are_complete_ && components_.can_switch() && link_.is_linear())
      clusters_ = std::make_unique<Tries<Clusters>>(objective_, search_, search_.tol, link_);
    if (components_.can_open()) tries_.thoroughness = kForNested;
    if (clusters_) clusters_->thoroughness = kForNested;
  }

  BDRIS_NOINLINE void offer(SearchPoint& ideal, Start start, Budget& budget,
                            Answer& best) override {
    const auto loss = [&](const SearchPoint& point) { return ideal.value - point.value; };
    double by_rounding = std::numeric_limits<double>::infinity();
    if (start.rounded) {
      take(start.rounded);
      trial_.point.amplitudes = ideal.amplitudes;
      trial_.point.history.clear();
      judge_circuit(true, budget);
      by_rounding = loss(trial_.point);
      best.keep(trial_, objective_);
    }
    tries_.begin(start.number);
    if (clusters_) clusters_->begin(start.number);
    aim_at(ideal);
    if (start.number == 0) {
      if (components_.can_open() && !clusters_) solve_with_fewer_wires(budget);
      anneal_from_an_open_circuit(budget);
      if (by_rounding < kFarBehind * loss(tries_.take_best())) {
        take(start.rounded);
        tries_.climb(ideal, budget);
      }
      // A path through several open components has no gradient.
      if (!are_complete_ && loss(tries_.take_best()) > objective_.size(ideal.value) / 2) {
        components_.start_evenly(true);
        tries_.climb(ideal, budget);
      }
      offer_single_streams(ideal.value, tries_.take_best(), [&](SearchPoint& single) {
        aim_at(single);
        anneal_from_an_open_circuit(budget);
      });
    }
    if (clusters_) join_clusters(budget);
    if (!clusters_ || restriction_.table.count > 2) tries_.explore(budget);
    keep_best(budget, best);
  }

  BDRIS_COLD void resume(const double* /*values*/, const Index* states, Budget& budget,
                         Answer& best) override {
    take(states);
    trial_.states = components_.settings;
    stored_.find(states, trial_.channel);
    tries_.begin(0);
    tries_.climb(keep_start(budget, best), budget);
    keep_best(budget, best);
  }

 private:
  void take(const Index* settings) {
    std::copy_n(settings, components_.count(), components_.settings.data());
  }

  void aim_at(SearchPoint& ideal) {
    tries_.aim_at(ideal);
    if (clusters_) clusters_->aim_at(ideal);
  }

  void anneal_from_an_open_circuit(Budget& budget) {
    components_.start_evenly(false);
    tries_.anneal(kFirstAnnealing, budget);
  }

  // The surface contains its diagonal and its spanning forest, in which there is less to miss.
  void solve_with_fewer_wires(Budget& budget) {
    const Index n = link_.layout.elements;
    components_.start_evenly(false);
    for (const Index movable : {n, 2 * n - link_.band().groups()}) {
      if (movable == components_.count()) break;
      components_.movable = movable;
      tries_.anneal(kFirstAnnealing, budget);
      tries_.explore(budget);
      tries_.renew();
      tries_.take_best();
    }
    components_.movable = components_.count();
    tries_.climb(tries_.take_best(), budget);
  }

  // From the best that perfect switches can do.
  void join_clusters(Budget& budget) {
    clusters_->explore(budget);
    const SearchPoint& point = clusters_->take_best();
    components_.set_switches(
        [&](Index element, Index other) { return clusters_->parts.are_joined(element, other); });
    tries_.climb(point, budget);
  }

  void keep_best(Budget& budget, Answer& best) {
    trial_.point = tries_.take_best();
    judge_circuit(false, budget);
    best.keep(trial_, objective_);
  }

  // By the stored form, since the sweeps limit near-short circuits.
  void judge_circuit(bool serves, Budget& budget) {
    trial_.states = components_.settings;
    stored_.find(trial_.states.data(), trial_.channel);
    if (serves) search_.serve_on(trial_.channel, true, trial_.point, budget);
    climber_.end_on(trial_.channel, trial_.point);
  }

  Tries<RealComponents> tries_;
  RealComponents& components_;
  bool are_complete_ = false;                  // The groups, which have a wire for every pair.
  std::unique_ptr<Tries<Clusters>> clusters_;  // For such groups of switches.
};

}  // namespace bdris::detail
