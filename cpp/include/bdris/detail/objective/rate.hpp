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

  // Without users the first maximum is seldom beaten, so it is climbed to the end at once.
  void start_informed(Budget& budget, SearchPoint& best) override {
    constexpr double kWithinReach = 0.7;  // On a band, one stream may win from so far behind.
    align_with_paths(best);
    climber().climb(best, has_users_ ? search->rough : search->tol, budget);
    for (Index user = 0; user + 1 < static_cast<Index>(receivers.size()); ++user) {
      if (serve_alone(user, best.value, other_) && other_.value > kWithinReach * best.value)
        other_wins(best, budget);
    }
  }

  // On a band, every other start gives the users of each subcarrier random amplitudes.
  void start_at_random(Index number, RandomGenerator& random, SearchPoint& point) override {
    Precoded::start_at_random(number, random, point);
    if (!has_users_ || number % 2 != 0 || sizes_.tones == 1) return;
    constexpr double kRange = 5;  // Of their logarithms, so that one or two users lead.
    share_by_subcarrier(climber().channel(), point, [&](Index /*s*/, Index k) {
      return std::sqrt(weights_[k]) * std::exp(kRange * random.real());
    });
  }

  // A stream gains up to a nat, but at a high SNR that would tell apart maxima within a percent.
  // Starts that serve other users on one subcarrier differ by a small part of the mean, and the
  // more subcarriers there are, the rarer is the best mix.
  [[nodiscard]] double scale(double value) const override {
    constexpr double kLeastShare = 0.4;
    const double nats = std::max(static_cast<double>(sizes_.streams()), kLeastShare * value);
    const Index parts = has_users_ ? sizes_.tones * sizes_.tones : 1;
    return std::min(value, nats) / static_cast<double>(parts);
  }

  bool is_unbeatable(const SearchPoint& point) override {
    const bool is_large =
        link_.series() && link_.layout.elements >= kLargeSurface * link_.echo.count();
    return Precoded::is_unbeatable(point) || is_one_stream(point) || !has_choices() ||
           (is_large && has_close_maxima(point.value));
  }

  [[nodiscard]] bool has_close_maxima(double value) const override {
    return !has_users_ && value >= kHighNats * static_cast<double>(streams);
  }

  [[nodiscard]] bool has_rich_scattering(double value) const override {
    const Index last = sizes_.streams() - 1;
    return last > 0 && sizes_.tones == 1 && value >= kHighNats * static_cast<double>(streams) &&
           kEvenStreams * capacity_.gain(last) > capacity_.top_gain();
  }

  // The uplink's powers are about those of the downlink.
  double adopt(const PerSubcarrier& h, SearchPoint& point) override {
    const double none = Precoded::adopt(h, point);
    if (!has_users_ || !conditions_.precoder) return none;
    share_by_subcarrier(h, point, [&](Index s, Index k) {
      return std::sqrt(squared_norm((*conditions_.precoder)[s][k], sizes_.n_tx));
    });
    return with_given_precoder(h);
  }

  // Tries each kind of change with each giver and taker, in turn, until none gains.
  BDRIS_NOINLINE void improve(SearchPoint& point, Budget& budget) override {
    if (is_one_stream(point)) return;
    constexpr Index kSide = kRanks + 1;  // With nobody.
    constexpr Index kCount = 3 * kSide * kSide;
    survey(point);
    for (Index turn = 0, end = kCount; turn < end && !budget.ran_out; ++turn) {
      const Index place = turn % kCount;
      if (place == 0 && choose_by_subcarrier(point, budget)) end = turn + 1 + kCount;
      Change change{place / kSide % kSide - 1, place % kSide - 1,
                    static_cast<Kind>(place / (kSide * kSide))};
      if (change.kind == Kind::swap && !has_choices()) continue;
      if (!selection_.choose(change, point.value)) continue;
      if (change.kind == Kind::deal) {
        selection_.deal_by_weight(aims_);
        align(aims_, kBlur, other_);
      } else if (change.giver != kNobody && change.taker != kNobody) {
        trade_places(change.giver, change.taker);
      } else {
        const double nats = point.value / static_cast<double>(sizes_.streams());
        hold_chosen(point, budget, std::clamp(std::exp(kHeldNats - nats), kNarrowest, 1.0));
      }
      if (change_wins(point, budget)) end = turn + 1 + kCount;
    }
  }

  // On the strongest subcarrier. Fully connected, that is the proven optimum wherever one stream is
  // best.
  BDRIS_NOINLINE bool serve_alone(Index receiver, double rival, SearchPoint& point) override {
    const Index first = receivers[receiver];
    const auto could_win = [&](double snr) { return weights_[first] * std::log1p(snr) > rival; };
    if (!could_win(capacity_.top_gain())) return false;
    solve_one_stream(first, receivers[receiver + 1] - first);
    if (!could_win(snr_ * stream_.power)) return false;
    align_with_stream(first, point);
    return true;
  }

  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    precode(h, point.amplitudes.data(), beams_);
    if (has_users_ && conditions_.precoder) {
      const PerSubcarrier own = beams_;
      const double rate = send(h, 1, out);
      if (!(with_given_precoder(h) > rate)) beams_ = own;
    }
    report_rate(h, out);
  }

 protected:
  // Each user has amplitudes, and one receiver's streams have none.
  BDRIS_COLD Rate(LinkViews& link, Index stream_count, Index amplitude_count, bool are_matrices)
      : Precoded(link, stream_count, stream_count, amplitude_count, are_matrices),
        rates_(sizes_.tones),
        has_users_(amplitudes > 0),
        selection_(link.relaxed(), capacity_, has_users_, chosen_),
        directions_(aims_),
        mixed_(other_),
        profits_(sizes_.tones) {}

  // Each stream's share of the power over the band, at the point evaluated last.
  virtual void powers(const double* u, double* shares) = 0;

  Reals rates_;  // With users, what each subcarrier added to the value that was evaluated last.

 private:
  // A second one could add nothing worthwhile.
  [[nodiscard]] bool is_one_stream(const SearchPoint& point) const {
    return sizes_.tones == 1 && capacity_.gain(1) <= kWorthwhile * point.value;
  }

  // Where no user is left out, groups of three or more elements on one surface leave one maximum
  // that matters.
  bool has_choices() {
    return link_.band().has_small_groups() || link_.has_echo() ||
           (has_users_ && (sizes_.tones > 1 || selection_.waiting() > 0));
  }

  // Leaves it in `beams_`.
  double with_given_precoder(const PerSubcarrier& h) {
    Report unused(sizes_, columns_);
    beams_ = *conditions_.precoder;
    return send(h, 1, unused);
  }

  // Gives stream k on subcarrier s the amplitude own(s, k).
  template <class Own>
  void share_by_subcarrier(const PerSubcarrier& h, SearchPoint& point, const Own& own) {
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index k = 0; k < streams; ++k) chosen_[k] = own(s, k);
      share_on(h[s], point.amplitudes.data() + s * (amplitudes / sizes_.tones));
    }
  }

  void share_out(const PerSubcarrier& h, double* u) final {
    for (Index s = 0; has_users_ && s < sizes_.tones; ++s)
      share_on(h[s], u + s * (amplitudes / sizes_.tones));
  }

  // The same on one subcarrier.
  virtual void share_on(Source /*h*/, double* /*u*/) {}

  // With Theta held, each user in turn leads on all subcarriers, and the climb finds the others.
  // Each subcarrier keeps the users with most rate, less their power at the price that it has now.
  bool choose_by_subcarrier(SearchPoint& point, Budget& budget) {
    if (!has_users_ || sizes_.tones == 1) return false;
    constexpr double kFollower = 0.1;  // The amplitude of the others, beside the leader.
    const Index each = amplitudes / sizes_.tones;
    climber().evaluate(point);
    const PerSubcarrier h = climber().channel();
    const double price = point.amplitudes.dot(climber().in_amplitudes()) / 2;
    double gained = 0;
    const auto keep = [&](const double* u, bool is_first) {
      for (Index s = 0; s < sizes_.tones; ++s, u += each) {
        const double profit = rates_[s] - price * dot(u, u, each);
        if (!is_first && !(profit > profits_[s])) continue;
        gained += is_first ? 0 : profit - profits_[s];
        profits_[s] = profit;
        std::copy_n(u, each, mixed_.amplitudes.data() + s * each);
      }
    };
    keep(point.amplitudes.data(), true);
    for (Index leader = 0; leader < streams; ++leader) {
      if (weights_[leader] == 0) continue;
      share_by_subcarrier(h, other_, [&](Index /*s*/, Index k) {
        return k == leader ? 1 : kFollower * std::sqrt(weights_[k]);
      });
      search->climb_on(h, search->rough, other_, budget);
      climber().value_on(h, other_);
      keep(other_.amplitudes.data(), false);
    }
    if (!(gained > search->rough * point.value)) return false;
    other_.unitaries = point.unitaries;
    other_.amplitudes = mixed_.amplitudes;
    other_.history.clear();
    return change_wins(point, budget);
  }

  void survey(SearchPoint& point) {
    climber().evaluate(point);
    powers(point.amplitudes.data(), selection_.powers());
    directions_ = climber().in_channel();
  }

  // Aims the surface at each of two rows as `directions_` aims it at the other.
  void trade_places(Index one, Index other) {
    aims_ = directions_;
    for (Index s = 0; s < sizes_.tones; ++s)
      std::swap_ranges(aims_[s][one], aims_[s][one] + packs_for(sizes_.n_tx), aims_[s][other]);
    align(aims_, kBlur, other_);
  }

  bool change_wins(SearchPoint& point, Budget& budget) {
    const double before = point.value;
    const bool wins = other_wins(point, budget);
    if (point.value > before) survey(point);
    return wins;
  }

  bool has_users_;
  Selection selection_;
  PerSubcarrier directions_;  // The gradient in H, whose rows say where each user is served from.
  SearchPoint mixed_;
  Reals profits_;  // Of each subcarrier in that.
};

}  // namespace bdris::detail
