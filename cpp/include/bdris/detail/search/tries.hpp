// The starts of a surface in parts, and the best settings that they have led to.
#pragma once

#include "bdris/detail/search/agreement.hpp"
#include "bdris/detail/search/sweeps.hpp"
#include "bdris/detail/siso/best_states.hpp"

namespace bdris::detail {

// For a class of Parts, with its `settings`.
template <class Own>
class Tries {
 public:
  template <class... Arguments>
  BDRIS_COLD Tries(Objective& objective, BlockSearch& search, double tol, LinkViews& link,
                   const Arguments&... arguments)
      : parts(link, arguments...),
        thoroughness(objective.lagrangian ? kForNested : 1),
        objective_(objective),
        climber_(search.climber()),
        band_(link.band()),
        packs_{band_.sizes.tones, band_.sizes.n_rx, packs_for(band_.sizes.n_tx)},
        tol_(tol),
        sweeps_(objective, search, band_.sizes),
        best_{parts.settings, SearchPoint(objective.amplitudes), band_.direct},
        own_(best_),
        trial_(best_),
        gradient_(band_.direct),
        kept_(parts.group_of.empty() ? 0 : band_.groups() * band_.sizes.tones, band_.sizes.n_rx,
              band_.sizes.n_tx),
        shaken_(kept_) {}

  // Forgets all tries. Each of a caller's restarts has another number.
  void begin(Index number) {
    best_.point.value = std::numeric_limits<double>::quiet_NaN();
    random_ = RandomGenerator(0xD1B54A32D192ED03U * static_cast<std::uint64_t>(number + 1));
    most_starts_ = number == 0 ? thoroughness * kMostTries : 0;
    aims_.clear();
    renew();
  }

  // Keeps the best, but gives a new allowance.
  void renew() {
    sweeps_.visits = 0;
    is_rugged_ = false;
  }

  // Keeps the gradient at these ideal blocks with their amplitudes, and returns it. The first are
  // the best ones, and any others serve fewer streams.
  const PerSubcarrier& aim_at(SearchPoint& ideal) {
    climber_.evaluate(ideal);
    Aim& aim = aims_.emplace_back(Aim{climber_.in_channel(), SearchPoint(objective_.amplitudes)});
    aim.point.amplitudes = ideal.amplitudes;
    return aim.gradient;
  }

  // From the parts' settings, and from the point's amplitudes.
  void climb(const SearchPoint& from, Budget& budget) { climb(from, budget, best_); }

  // The same, after sweeps towards the last aim.
  void anneal(Annealing annealing, Budget& budget) {
    const Aim& aim = aims_.back();
    sweeps_.anneal(parts, aim.gradient, annealing, annealing.heat > 0 ? &aim.point : nullptr);
    climb(aim.point, budget);
  }

  // Refines the best so far, and then random settings, by the rule for starts. The best of those is
  // refined for longer.
  BDRIS_NOINLINE void explore(Budget& budget) {
    Agreement agreement(most_starts_);
    first_step_ = budget.spent;
    const bool is_small = may_go_on(1, budget);
    if (!parts.group_of.empty() && most_starts_ > 0) combine_phases(budget);
    own_ = best_;
    for (Index number = 0;; ++number) {
      if (number > 0 || std::isnan(best_.point.value)) start_at_random(number, budget);
      refine(thoroughness * kStartShakes, kForStarts, budget);
      const double value = own_.point.value;
      keep(own_, best_);
      is_rugged_ |= number > 0 && objective_.beats(best_.point.value, value, kRugged);
      const bool agree =
          agreement.is_settled_by({value, kWorthwhile * objective_.size(value), value});
      if (number == most_starts_ || !may_go_on(agree ? kDespiteAgreement : kForStarts, budget))
        break;
    }
    own_ = best_;
    refine(thoroughness * kFinalShakes, 1, budget);
    keep(own_, best_);
    if (!is_small && !objective_.has_kinks) return;
    // The climbs so far have stalled at any kinks, so the best is shaken again with those rounded.
    const int shakes = is_small && objective_.has_kinks ? kFinalShakes : 0;
    for (int number = 0; number <= shakes; ++number) {
      parts.settings = best_.settings;
      if (number > 0) shake();
      climb(best_.point, budget, best_, true);
    }
  }

  // Gives the parts the best settings, and returns their point.
  const SearchPoint& take_best() {
    parts.settings = best_.settings;
    return best_.point;
  }

  Own parts;
  int thoroughness;  // The allowance and the shakes are so many times the usual ones.

 private:
  using Settings = decltype(Own::settings);

  struct Aim {
    PerSubcarrier gradient;
    SearchPoint point;
  };

  struct Found {
    Settings settings;
    SearchPoint point;
    PerSubcarrier channel;
  };

  // Within this share of the allowance.
  [[nodiscard]] bool may_go_on(double share, const Budget& budget) const {
    share *= thoroughness * (is_rugged_ ? kForRugged : 1);
    return static_cast<double>(sweeps_.visits) < share * kMostVisits &&
           static_cast<double>(budget.spent - first_step_) < share * kMostTrySteps &&
           !budget.ran_out;
  }

  void keep(Found& found, Found& kept) {
    if (objective_.beats(found.point.value, kept.point.value, kClearWin)) std::swap(found, kept);
  }

  // Near-short circuits can blow up the rounding of a sweep, so a winner is judged afresh.
  BDRIS_NOINLINE void climb(const SearchPoint& from, Budget& budget, Found& kept,
                            bool is_last = false) {
    SearchPoint& point = trial_.point;
    point.amplitudes = from.amplitudes;
    point.history.clear();
    const double tol = is_last ? kFinish * tol_ : tol_;
    sweeps_.climb(parts, tol, budget, point, trial_.channel, kept.point.value, is_last);
    if (!objective_.beats(point.value, kept.point.value, kClearWin)) return;
    parts.rebuild(trial_.channel);
    climber_.end_on(trial_.channel, point);
    trial_.settings = parts.settings;
    keep(trial_, kept);
  }

  // Few settings do far better at some phases of H than at others. So the starts turn the gradient
  // at the ideal blocks by the golden angle, which spreads any number of them evenly.
  const PerSubcarrier& turned(const Aim& aim, Index number) {
    const Entries turn = spread(widen(std::polar(1.0, kGoldenAngle * static_cast<double>(number))));
    for_each_entry(packs_, [&](Index s, Index i, Index p) {
      gradient_[s][i][p] = aim.gradient[s][i][p] * turn;
    });
    return gradient_;
  }

  // The aims take turns. Every other start follows its own gradient, which may find other beams.
  void start_at_random(Index number, Budget& budget) {
    const Index turn = (number + 1) / 2;
    const Aim& aim = aims_[static_cast<std::size_t>(turn) % aims_.size()];
    parts.shake(1, random_);
    sweeps_.anneal(parts, turned(aim, turn), kStartAnnealing, &aim.point, number % 2);
    own_.point.value = std::numeric_limits<double>::quiet_NaN();
    climb(aim.point, budget, own_);
  }

  // Finds each group's settings at several phases. Those are then like the states of a SISO link,
  // whose best choice is known exactly.
  BDRIS_NOINLINE void combine_phases(Budget& budget) {
    const Aim& aim = aims_.front();
    const Index groups = band_.groups();
    std::vector<Settings> found;
    std::vector<Complex<double>> points(static_cast<std::size_t>(groups * kPhases));
    for (Index number = 0; number < kPhases; ++number) {
      parts.shake(1, random_);
      sweeps_.anneal(parts, turned(aim, number), kGroupAnnealing);
      parts.rebuild_by_group(shaken_);
      found.push_back(parts.settings);
      for (Index g = 0; g < groups; ++g)
        points[g * kPhases + number] =
            inner_product(aim.gradient, shaken_, band_.sizes, g * band_.sizes.tones);
    }
    std::vector<Index> chosen(static_cast<std::size_t>(groups));
    BestStates({nullptr, kPhases, 1}, nullptr, band_.interrupt)
        .on_hulls(groups, inner_product(aim.gradient, band_.direct, band_.sizes), chosen.data(),
                  [&](Index g, Complex<double>* own) {
                    std::copy_n(&points[g * kPhases], kPhases, own);
                  });
    for (Index slot = 0; slot < parts.count(); ++slot)
      parts.settings[slot] = found[chosen[parts.group_of[slot]]][slot];
    climb(aim.point, budget);
  }

  void shake() {
    parts.shake(kLeastShaken + (kMostShaken - kLeastShaken) * (random_.real() + 0.5), random_);
  }

  // Shakes some of the parts and climbs, until that has failed so many times in turn.
  void refine(int patience, double allowance, Budget& budget) {
    if (!parts.group_of.empty()) shake_each_group(patience, budget);
    for (int failures = 0; failures < patience && may_go_on(allowance, budget);) {
      parts.settings = own_.settings;
      shake();
      const double before = own_.point.value;
      climb(own_.point, budget, own_);
      failures = objective_.beats(own_.point.value, before, kWorthwhile) ? 0 : failures + 1;
    }
  }

  // For a fixed gradient the groups do not depend on each other. So all are shaken at once, wholly
  // or in part, and each keeps the better of its two settings.
  BDRIS_NOINLINE void shake_each_group(int shakes, Budget& budget) {
    std::vector<bool> gains(static_cast<std::size_t>(band_.groups()));
    parts.settings = own_.settings;
    parts.rebuild_by_group(kept_);
    for (int round = 0; round < shakes && budget.spend(); ++round) {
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
    const auto each_pack = [&](const auto& visit) {
      for_each_entry(packs_, [&](Index s, Index i, Index p) {
        const Index place = g * packs_.tones + s;
        visit(trial_.channel[s][i][p], kept_[place][i][p], shaken_[place][i][p]);
      });
    };
    trial_.channel = own_.channel;
    each_pack([](Entries& h, Entries& old, Entries& now) { h = plus_scaled(h + now, -1, old); });
    const double value = climber_.value_on(trial_.channel, own_.point);
    if (!(value > own_.point.value)) return false;
    each_pack([](Entries& /*h*/, Entries& old, Entries& now) { old = now; });
    own_.point.value = value;
    std::swap(own_.channel, trial_.channel);
    return true;
  }

  Objective& objective_;
  Climber& climber_;
  const Band& band_;
  BandSizes packs_;  // Of a channel.
  double tol_;
  Sweeps sweeps_;
  Found best_, own_, trial_;  // Of all starts, of this one, and of one climb.
  std::vector<Aim> aims_;
  PerSubcarrier gradient_;
  PerSubcarrier kept_, shaken_;  // By group.
  RandomGenerator random_;
  Index most_starts_ = 0;
  bool is_rugged_ = false;
  Index first_step_ = 0;  // Of the exploration.
};

}  // namespace bdris::detail
