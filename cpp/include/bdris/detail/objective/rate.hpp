// What the capacity and the sum rates share: their optimum may leave streams without power.
//
// A stream or user without power gives no gradient, so Theta never turns towards it. Local maxima
// thus differ mostly by who is served, and on few paths by who is served along which. So these
// objectives try other choices.
#pragma once

#include "bdris/detail/objective/precoded.hpp"
#include "bdris/detail/objective/selection.hpp"

namespace bdris::detail {

class Rate : public Precoded {
 public:
  bool begin(const Conditions& conditions) override {
    take(conditions);
    if (!take_snr()) return false;
    bound_ = capacity_.find(snr_);
    selection_.reset(snr_, weights_.data());
    return true;
  }

  void first(Budget& budget, SearchPoint& best) override {
    align_with_paths(best);
    climber().climb(best, has_users_ ? search->rough : search->tol, budget);
    const double top = best.value;
    for (Index user = 0; user + 1 < static_cast<Index>(receivers.size()); ++user) {
      if (!serve_alone(user, best.value, other_) || other_.value <= 0.7 * best.value) continue;
      climber().climb(other_, search->rough, budget, best.value);
      if (other_.value > best.value) std::swap(best, other_);
    }
    explore(budget, best);
    if (has_users_ || best.value > top * (1 + search->tol))
      climber().climb(best, search->tol, budget);
  }

  // Every other one serves only some users.
  void restart(Index number, RandomGenerator& random, Budget& budget, SearchPoint& point) override {
    if (has_users_ && number % 2 == 0) {
      selection_.choose_anew(1 + number / 2 % (sizes_.streams() + 1), random);
    } else {
      choose_everyone();
    }
    serve_at_random(random, budget, point);
    change_streams(point, budget);
  }

  void explore(Budget& budget, SearchPoint& point) override {
    if (sizes_.tones == 1 && capacity_.second_gain() <= kOtherOptimum * point.value) return;
    change_streams(point, budget);
    RandomGenerator random(kSeed);
    for (Index number = 1; number <= fresh_starts() && !budget.ran_out; ++number) {
      if (!selection_.could_beat(streams, point.value)) return;
      const bool picks = number % 3 == 0;
      if (picks) {
        selection_.choose_anew(selection_.served() + 1, random);
      } else {
        choose_everyone();
      }
      if (picks && selection_.has_unequal_weights()) {
        selection_.deal_by_weight(aims_);
        align(aims_, kBlur, other_);
      } else {
        climber().design->randomise(random, other_.unitaries);
        serve(other_);
      }
      if (other_wins(point, budget)) change_streams(point, budget);
    }
  }

  // Tries the changes in turn, until none gains.
  BDRIS_NOINLINE bool change_streams(SearchPoint& point, Budget& budget) override {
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
    const Index count = static_cast<Index>(std::size(kChanges)) - (sizes_.tones == 1 ? 1 : 0);
    survey(point);
    for (Index turn = 0, end = count; turn < end && !budget.ran_out; ++turn) {
      Change change = kChanges[turn % count];
      if (change.kind == Kind::swap && fresh_starts() == 0) continue;
      if (!selection_.choose(change, point.value)) continue;
      if (change.kind == Kind::deal) {
        selection_.deal_by_weight(aims_);
        align(aims_, kBlur, other_);
      } else if (change.giver != kNobody && change.taker != kNobody) {
        trade_places(change);
      } else {
        hold_equal_power(point, budget);
      }
      if (other_wins(point, budget)) end = turn + 1 + count;
    }
    return true;
  }

  // On the strongest subcarrier. Fully connected, that is the proven optimum wherever one stream is
  // best.
  BDRIS_NOINLINE bool serve_alone(Index receiver, double rival, SearchPoint& point) override {
    const Index first = receivers[receiver];
    const auto could_win = [&](double snr) { return weights_[first] * std::log1p(snr) > rival; };
    if (!could_win(capacity_.top_gain())) return false;
    stream_.solve(link_.band(), capacity_.strongest(), first, receivers[receiver + 1] - first,
                  nullptr);
    if (!could_win(snr_ * stream_.power)) return false;
    align_with_stream(first, 1e-5, point);
    return true;
  }

  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    report_rate(h, point, out);
  }

 protected:
  // Each user has amplitudes, and one receiver's streams have none.
  BDRIS_COLD Rate(LinkViews& link, Index stream_count, Index amplitude_count, bool are_matrices)
      : Precoded(link, stream_count, stream_count, amplitude_count, are_matrices),
        has_users_(amplitudes > 0),
        selection_(link.relaxed(), capacity_, has_users_, chosen_),
        directions_(aims_) {}

  // Each stream's share of the power over the band, at the point evaluated last.
  virtual void powers(const double* u, double* shares) const = 0;

 private:
  static constexpr double kHeld = 3e-3;  // The tolerance of a climb at equal power.

  Index fresh_starts() {
    const Index waiting = has_users_ ? selection_.waiting() : 0;
    const Index least = selection_.has_unequal_weights() ? 3 : 9;
    if (waiting > 0) return std::clamp<Index>(waiting, least, 12);
    return link_.band().has_small_groups() ? 2 : 0;
  }

  void survey(SearchPoint& point) {
    climber().evaluate(point);
    powers(point.amplitudes.data(), selection_.powers());
    directions_ = climber().in_channel();
  }

  // Aims the surface at each of two users as it was aimed at the other.
  void trade_places(Change change) {
    aims_ = directions_;
    for (Index s = 0; s < sizes_.tones; ++s) {
      Entries* const row = aims_[s][change.giver];
      std::swap_ranges(row, row + packs_for(sizes_.n_tx), aims_[s][change.taker]);
    }
    align(aims_, kBlur, other_);
  }

  // Turns the point's surface towards the chosen streams, before any of them can be dropped.
  void hold_equal_power(const SearchPoint& point, Budget& budget) {
    other_.unitaries = point.unitaries;
    serve(other_);
    climber().sphere.is_held = true;
    climber().climb(other_, std::max(search->rough, kHeld), budget);
    climber().sphere.is_held = false;
  }

  // Climbs from `other_`, and keeps the better point. True if that is another local maximum.
  bool other_wins(SearchPoint& point, Budget& budget) {
    climber().climb(other_, search->rough, budget, point.value);
    if (!(other_.value > point.value)) return false;
    std::swap(point, other_);
    survey(point);
    return point.value > other_.value * (1 + kOtherOptimum);
  }

  bool has_users_;
  Selection selection_;
  PerSubcarrier directions_;  // The gradient in H, whose rows say where each user is served from.
};

}  // namespace bdris::detail
