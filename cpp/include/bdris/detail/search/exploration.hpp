// From one local optimum to better ones.
//
// A stream or user without power gives no gradient, so Theta never turns towards it. Local optima
// thus differ mostly by who is served, and on few paths by who is served along which. This tries
// other choices.
#pragma once

#include "bdris/detail/search/climb.hpp"
#include "bdris/detail/search/selection.hpp"

namespace bdris::detail {

constexpr double kBlur = 0.03;  // Of an aligned start.

class Exploration {
 public:
  BDRIS_COLD Exploration(const Band& band, ChannelObjective& objective, Climber& search,
                         Selection& selection)
      : band_(band),
        objective_(objective),
        search_(search),
        selection_(selection),
        other_(objective),
        directions_(band.sizes.tones, band.sizes.n_rx, band.sizes.n_tx),
        aims_(directions_) {}

  // Gives the point, on its surface, the streams that were chosen last.
  void serve(SearchPoint& point) { search_.serve(selection_.chosen(), point); }

  // Tries the changes in turn, until none gains.
  BDRIS_NOINLINE void change_streams(SearchPoint& point, double tol, Budget& budget) {
    // The last one only gives the subcarriers equal power again, so one carrier leaves it out.
    // clang-format off
    static constexpr Change kChanges[] = {
        {kNobody, 0, Kind::deal}, {kNobody, kNobody, Kind::deal}, {kNobody, 1, Kind::deal},
        {kStrongest, kNobody, Kind::deal}, {kStrongest, 0, Kind::deal},
        {kNobody, 0}, {0, kNobody}, {0, 0}, {0, 1, Kind::swap},
        {kNobody, 1}, {1, 0}, {1, 2, Kind::swap}, {0, 1},
        {kNobody, 2}, {2, 0}, {0, 2, Kind::swap}, {1, 1}, {1, kNobody},
        {kNobody, kNobody}};
    // clang-format on
    const Index count = static_cast<Index>(std::size(kChanges)) - (band_.sizes.tones == 1 ? 1 : 0);
    survey(point);
    for (Index turn = 0, end = count; turn < end && !budget.ran_out; ++turn) {
      Change change = kChanges[turn % count];
      if (change.kind == Kind::swap && fresh_starts() == 0) continue;
      if (!selection_.choose(change, point.value)) continue;
      if (change.kind == Kind::deal) {
        selection_.deal_by_weight(aims_);
        aim();
      } else if (change.giver != kNobody && change.taker != kNobody) {
        trade_places(change);
        aim();
      } else {
        hold_equal_power(point, tol, budget);
      }
      if (beats(point, tol, budget)) end = turn + 1 + count;
    }
  }

  // Random starts, for a point whose streams were just changed. Most serve everyone, and the climb
  // decides whom to keep. That favours heavy weights, so every third picks users by their promise.
  BDRIS_NOINLINE void start_afresh(SearchPoint& point, double tol, Budget& budget) {
    RandomGenerator random(kSeed);
    for (Index number = 1; number <= fresh_starts() && !budget.ran_out; ++number) {
      if (!selection_.could_beat(selection_.count(), point.value)) return;
      const bool picks = number % 3 == 0;
      if (picks) {
        selection_.choose_anew(selection_.served() + 1, random);
      } else {
        selection_.choose_everyone();
      }
      if (picks && selection_.has_unequal_weights()) {
        selection_.deal_by_weight(aims_);
        aim();
      } else {
        search_.design->randomise(random, other_.unitaries);
        serve(other_);
      }
      if (beats(point, tol, budget)) change_streams(point, tol, budget);
    }
  }

  // For the objectives that select no streams. A start that wins shows that there are several tops,
  // and earns more. So does a search that has no value yet.
  BDRIS_NOINLINE void start_at_random(SearchPoint& point, double tol, Budget& budget) {
    RandomGenerator random(kSeed);
    selection_.choose_everyone();
    for (int number = 0, end = 2; number < std::min(end, kMostStarts); ++number) {
      search_.design->randomise(random, other_.unitaries);
      serve(other_);
      search_.climb(other_, tol, budget, point.value);
      if (!std::isfinite(point.value) || objective_.beats(other_.value, point.value, kOtherOptimum))
        end = number + 5;
      if (other_.value > point.value) std::swap(point, other_);
    }
  }

 private:
  static constexpr double kHeld = 3e-3;  // The tolerance of a climb at equal power.
  static constexpr std::uint64_t kSeed = 77;
  static constexpr int kMostStarts = 64;

  // Like swaps, they pay where users compete, and a little where small groups leave many optima.
  // With unequal weights, deals find most of what they would.
  Index fresh_starts() {
    const Index waiting = objective_.amplitudes() > 0 ? selection_.waiting() : 0;
    const Index least = selection_.has_unequal_weights() ? 3 : 9;
    if (waiting > 0) return std::clamp<Index>(waiting, least, 12);
    return band_.has_small_groups() ? 2 : 0;
  }

  void survey(SearchPoint& point) {
    search_.evaluate(point);
    objective_.powers(point.amplitudes.data(), selection_.powers());
    directions_ = search_.in_channel();
  }

  // Aims the surface at each of two users as it was aimed at the other.
  void trade_places(Change change) {
    aims_ = directions_;
    for (Index s = 0; s < band_.sizes.tones; ++s) {
      Entries* const row = aims_[s][change.giver];
      std::swap_ranges(row, row + packs_for(band_.sizes.n_tx), aims_[s][change.taker]);
    }
  }

  void aim() {
    RandomGenerator random;
    search_.design->align(aims_, kBlur, random, other_.unitaries);
    serve(other_);
  }

  // Turns the point's surface towards the chosen streams, before any of them can be dropped.
  void hold_equal_power(const SearchPoint& point, double tol, Budget& budget) {
    other_.unitaries = point.unitaries;
    serve(other_);
    objective_.held = selection_.chosen();
    search_.climb(other_, std::max(tol, kHeld), budget);
    objective_.held = nullptr;
  }

  // Climbs from `other_`, and keeps the better point. True if that is another optimum.
  bool beats(SearchPoint& point, double tol, Budget& budget) {
    search_.climb(other_, tol, budget, point.value);
    if (!(other_.value > point.value)) return false;
    std::swap(point, other_);
    survey(point);
    return point.value > other_.value * (1 + kOtherOptimum);
  }

  const Band& band_;
  ChannelObjective& objective_;
  Climber& search_;
  Selection& selection_;
  SearchPoint other_;
  PerSubcarrier directions_;  // The gradient in H, whose rows say where each user is served from.
  PerSubcarrier aims_;        // The D that the next start is aligned with.
};

}  // namespace bdris::detail
