// The starts of a surface in parts, and the best settings that they have led to.
#pragma once

#include "bdris/detail/search/agreement.hpp"
#include "bdris/detail/search/sweeps.hpp"

namespace bdris::detail {

// For a class of Parts, with its `settings`.
template <class Own>
class Tries {
 public:
  template <class... Arguments>
  BDRIS_COLD Tries(Objective& objective, BlockSearch& search, double tol, LinkViews& link,
                   const Arguments&... arguments)
      : parts(link, arguments...),
        objective_(objective),
        climber_(search.climber()),
        band_(link.band()),
        tol_(tol),
        sweeps_(objective, search, band_.sizes),
        best_{parts.settings, SearchPoint(objective.amplitudes), band_.direct},
        own_(best_),
        trial_(best_),
        aim_(band_.direct),
        gradient_(aim_),
        kept_(parts.group_of.empty() ? 0 : band_.groups() * band_.sizes.tones, band_.sizes.n_rx,
              band_.sizes.n_tx),
        shaken_(kept_) {}

  // Forgets all tries. Each of a caller's restarts has another number.
  void begin(Index number) {
    best_.point.value = std::numeric_limits<double>::quiet_NaN();
    random_ = RandomGenerator(0xD1B54A32D192ED03U * static_cast<std::uint64_t>(number + 1));
    most_starts_ = number == 0 ? kMostStarts : 0;
    sweeps_.visits = 0;
  }

  // Keeps the gradient at these ideal blocks, and returns it.
  const PerSubcarrier& aim_at(SearchPoint& ideal) {
    climber_.evaluate(ideal);
    return aim_ = climber_.in_channel();
  }

  // These three start from the parts' settings, and from the point's amplitudes.
  void climb(const SearchPoint& from, Budget& budget) { climb(from, budget, best_); }

  void align(const SearchPoint& from, Budget& budget) {
    sweeps_.anneal(parts, aim_, kAlignment);
    climb(from, budget);
  }

  void anneal(const SearchPoint& from, Budget& budget) {
    sweeps_.anneal(parts, aim_, kFirstAnnealing, &from);
    climb(from, budget);
  }

  // Refines the best so far, and then random settings, by the rule for starts. The best of those is
  // refined for longer.
  BDRIS_NOINLINE void explore(const SearchPoint& ideal, Budget& budget) {
    Agreement agreement(most_starts_);
    first_step_ = budget.spent;
    const bool is_small = may_go_on(1, budget);
    own_ = best_;
    for (Index number = 0;; ++number) {
      if (number > 0 || std::isnan(best_.point.value)) start_at_random(ideal, number, budget);
      refine(kStartShakes, kForStarts, budget);
      const double value = own_.point.value;
      keep(own_, best_);
      if (agreement.is_settled_by({value, kSameSettings * objective_.scale(value), value}) ||
          !may_go_on(kForStarts, budget))
        break;
    }
    own_ = best_;
    refine(kFinalShakes, 1, budget);
    keep(own_, best_);
    if (!is_small) return;
    parts.settings = best_.settings;
    climb(best_.point, budget, best_, kFinish);
  }

  // Gives the parts the best settings, and returns their point.
  const SearchPoint& take_best() {
    parts.settings = best_.settings;
    return best_.point;
  }

  Own parts;

 private:
  struct Found {
    decltype(Own::settings) settings;
    SearchPoint point;
    PerSubcarrier channel;
  };

  // Within this share of the allowance.
  [[nodiscard]] bool may_go_on(double share, const Budget& budget) const {
    return static_cast<double>(sweeps_.visits) < share * kMostVisits &&
           static_cast<double>(budget.spent - first_step_) < share * kMostSteps && !budget.ran_out;
  }

  bool keep(Found& found, Found& kept) {
    const bool wins = objective_.beats(found.point.value, kept.point.value, kClearWin);
    if (wins) std::swap(found, kept);
    return wins;
  }

  // True if that beats what is kept. Near-short circuits can blow up the rounding of a sweep, so
  // a winner is judged afresh.
  BDRIS_NOINLINE bool climb(const SearchPoint& from, Budget& budget, Found& kept, double by = 1) {
    SearchPoint& point = trial_.point;
    point.amplitudes = from.amplitudes;
    point.history.clear();
    sweeps_.climb(parts, by * tol_, budget, point, trial_.channel, kept.point.value);
    if (!objective_.beats(point.value, kept.point.value, kClearWin)) return false;
    parts.rebuild(trial_.channel);
    point.end_at(climber_.value_on(trial_.channel, point));
    trial_.settings = parts.settings;
    return keep(trial_, kept);
  }

  // Few settings do far better at some phases of H than at others. So the starts turn the gradient
  // at the ideal blocks by the golden angle, which spreads any number of them evenly.
  void start_at_random(const SearchPoint& ideal, Index number, Budget& budget) {
    const Entries turn = spread(widen(std::polar(1.0, 2.4 * static_cast<double>(number))));
    for_each_entry({band_.sizes.tones, band_.sizes.n_rx, packs_for(band_.sizes.n_tx)},
                   [&](Index s, Index i, Index p) { gradient_[s][i][p] = aim_[s][i][p] * turn; });
    parts.shake(1, random_);
    sweeps_.anneal(parts, gradient_, kStartAnnealing, &ideal);
    own_.point.value = std::numeric_limits<double>::quiet_NaN();
    climb(ideal, budget, own_);
  }

  void shake() {
    parts.shake(kLeastShaken + (kMostShaken - kLeastShaken) * (random_.real() + 0.5), random_);
  }

  // Shakes some of the parts and climbs, until that has failed so many times in turn.
  void refine(int patience, double allowance, Budget& budget) {
    if (!parts.group_of.empty()) return shake_each_group(patience, budget);
    for (int failures = 0; failures < patience && may_go_on(allowance, budget);) {
      parts.settings = own_.settings;
      shake();
      failures = climb(own_.point, budget, own_) ? 0 : failures + 1;
    }
  }

  // For a fixed gradient the groups do not depend on each other. So all are shaken at once, wholly
  // or in part, and each keeps the better of its two settings.
  BDRIS_NOINLINE void shake_each_group(int rounds, Budget& budget) {
    std::vector<bool> gains(static_cast<std::size_t>(band_.groups()));
    parts.settings = own_.settings;
    parts.rebuild_by_group(kept_);
    for (int round = 0; round < rounds && budget.spend(); ++round) {
      own_.point.value = climber_.value_on(own_.channel, own_.point);
      gradient_ = climber_.in_channel();
      round % 2 == 0 ? parts.shake(1, random_) : shake();
      sweeps_.anneal(parts, gradient_, kGroupAnnealing);
      parts.rebuild_by_group(shaken_);
      for (Index g = 0; g < band_.groups(); ++g) gains[g] = exchange_group(g);
      for (Index slot = 0; slot < parts.count(); ++slot) {
        if (gains[parts.group_of[slot]]) own_.settings[slot] = parts.settings[slot];
      }
      parts.settings = own_.settings;
    }
    own_.point.value = std::numeric_limits<double>::quiet_NaN();
    climb(own_.point, budget, own_);
  }

  // Takes the group's shaken channel, if that gains.
  bool exchange_group(Index g) {
    const auto each_row = [&, sizes = band_.sizes](const auto& visit) {
      for_each_entry({sizes.tones, sizes.n_rx, packs_for(sizes.n_tx)},
                     [&](Index s, Index i, Index p) {
                       const Index place = g * sizes.tones + s;
                       visit(trial_.channel[s][i][p], kept_[place][i][p], shaken_[place][i][p]);
                     });
    };
    trial_.channel = own_.channel;
    each_row([](Entries& h, Entries& old, Entries& now) { h = plus_scaled(h + now, -1, old); });
    const double value = climber_.value_on(trial_.channel, own_.point);
    if (!(value > own_.point.value)) return false;
    each_row([](Entries& /*h*/, Entries& old, Entries& now) { old = now; });
    own_.point.value = value;
    std::swap(own_.channel, trial_.channel);
    return true;
  }

  Objective& objective_;
  Climber& climber_;
  const Band& band_;
  double tol_;
  Sweeps sweeps_;
  Found best_, own_, trial_;  // Of all starts, of this one, and of one climb.
  PerSubcarrier aim_, gradient_;
  PerSubcarrier kept_, shaken_;  // By group.
  RandomGenerator random_;
  Index most_starts_ = 0;
  Index first_step_ = 0;  // Of the exploration.
};

}  // namespace bdris::detail
