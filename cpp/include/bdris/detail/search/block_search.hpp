// The search for ideal blocks, from which every surface starts.
#pragma once

#include "bdris/detail/design/coupled_blocks.hpp"
#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/search/balance_bound.hpp"
#include "bdris/detail/search/exploration.hpp"

namespace bdris::detail {

inline std::unique_ptr<Blocks> make_blocks(LinkViews& link) {
  if (link.is_coupled() && link.reference()->has_echo())
    return std::make_unique<CoupledBlocks>(link.band(), link.reference()->echo());
  return std::make_unique<Blocks>(link.band());
}

class BlockSearch {
 public:
  BDRIS_COLD BlockSearch(LinkViews& link, ChannelObjective& objective, Aim aim)
      : link_(link),
        sizes_(link.band().sizes),
        aim_(aim),
        objective_(objective),
        blocks_(make_blocks(link)),
        climber_(*blocks_, objective, sizes_),
        bound_(link.relaxed()),
        balance_bound_(link.relaxed()),
        selection_(link.relaxed(), bound_, aim),
        exploration_(link.band(), objective, climber_, selection_),
        other_(objective),
        targets_(sizes_.n_rx),
        start_(sizes_.tones, sizes_.n_rx, sizes_.n_tx) {}
  BDRIS_COLD ~BlockSearch() = default;

  Blocks& blocks() { return *blocks_; }
  Climber& climber() { return climber_; }
  [[nodiscard]] double tol() const { return tol_; }

  // Begins a link. Returns what no Theta can beat. The channels hold numbers to `accuracy`.
  BDRIS_NOINLINE double first(double accuracy, double tol, Budget& budget, SearchPoint& best) {
    tol_ = tol;
    blocks_->reduce(accuracy, aim_ == Aim::custom || balances(aim_));
    if (balances(aim_)) return first_for_balance(budget, best);
    if (aim_ == Aim::custom) return first_for_function(budget, best);
    return aim_ == Aim::power ? first_for_power(budget, best) : first_for_rate(budget, best);
  }

  // True if other starts cannot do better.
  [[nodiscard]] bool is_proven() const { return aim_ == Aim::power && link_.band().groups() == 1; }

  // Every other one serves only some users.
  BDRIS_NOINLINE void restart(Index number, Budget& budget, SearchPoint& point) {
    RandomGenerator random(0x9E3779B97F4A7C15U * static_cast<std::uint64_t>(number));
    blocks_->randomise(random, point.unitaries);
    if (aim_ != Aim::power) {
      if (aim_ == Aim::sum_rate && number % 2 == 0) {
        selection_.choose_anew(1 + number / 2 % (sizes_.streams() + 1), random);
      } else {
        selection_.choose_everyone();
      }
      exploration_.serve(point);
      for (Index i = 0; i < objective_.amplitudes(); ++i) point.amplitudes[i] *= 1 + random.real();
      climber_.climb(point, rough(), budget);
      if (selects_streams(aim_)) exploration_.change_streams(point, rough(), budget);
    }
    climber_.climb(point, tol_, budget);
  }

  // From a symmetric top on to one among all unitary blocks. They stay free until the caller sets
  // `is_reciprocal` again.
  BDRIS_NOINLINE void release(Budget& budget, SearchPoint& point) {
    blocks_->release(point.unitaries);
    climber_.climb(point, rough(), budget);
    explore(budget, point);
    climber_.climb(point, tol_, budget);
  }

  // Climbs the amplitudes on a channel that stays as it is, and may try other users.
  BDRIS_NOINLINE void serve_on(const PerSubcarrier& h, bool explores, SearchPoint& point,
                               Budget& budget) {
    if (objective_.amplitudes() == 0) return;
    FixedChannel fixed(h);
    climber_.design = &fixed;
    climber_.climb(point, tol_, budget);
    if (explores && selects_streams(aim_)) {
      exploration_.change_streams(point, rough(), budget);
      climber_.climb(point, tol_, budget);
    }
    climber_.design = blocks_.get();
  }

  // The users, or else the one receiver.
  [[nodiscard]] Index receivers() const {
    return static_cast<Index>(objective_.receivers.size()) - 1;
  }

  // The surface that the solver of power finds for the strongest subcarrier and one receiver. Fully
  // connected it is the proven optimum wherever one stream is best. False if that one stream cannot
  // beat `rival`.
  BDRIS_NOINLINE bool one_stream_start(Index user, double rival, SearchPoint& point) {
    const Index first = objective_.receivers[user];
    const auto could_win = [&](double snr) {
      return objective_.weights[first] * std::log1p(snr) > rival;
    };
    if (!could_win(bound_.top_gain())) return false;
    stream_.solve(link_.band(), bound_.strongest(), first, objective_.receivers[user + 1] - first,
                  nullptr);
    if (!could_win(objective_.snr * stream_.power)) return false;
    selection_.choose_only(first);
    align_with_stream(1e-5, point);
    return true;
  }

 private:
  static constexpr double kMostPower = 1e10;
  static constexpr double kRough = 2e-4;  // The tolerance at which local optima are compared.

  [[nodiscard]] double rough() const { return std::max(tol_, kRough); }

  // Returns the bound on the capacity.
  BDRIS_NOINLINE double aligned_start(double snr, SearchPoint& point) {
    const double bound = bound_.find(snr, start_);
    selection_.reset(snr, objective_.weights);
    RandomGenerator random;
    blocks_->align(start_, kBlur, random, point.unitaries);
    selection_.choose_everyone();
    exploration_.serve(point);
    return bound;
  }

  double first_for_rate(Budget& budget, SearchPoint& best) {
    const double bound = aligned_start(objective_.snr, best);
    // Without users the first top is seldom beaten, so it is climbed to the end at once.
    const bool has_users = aim_ == Aim::sum_rate;
    climber_.climb(best, has_users ? rough() : tol_, budget);
    const double top = best.value;
    for (Index user = 0; user < receivers(); ++user) {
      // On a band it may win from some way behind.
      if (!one_stream_start(user, best.value, other_) || other_.value <= 0.7 * best.value) continue;
      climber_.climb(other_, rough(), budget, best.value);
      if (other_.value > best.value) std::swap(best, other_);
    }
    explore(budget, best);
    if (has_users || best.value > top * (1 + tol_)) climber_.climb(best, tol_, budget);
    return bound;
  }

  void explore(Budget& budget, SearchPoint& point) {
    if (!selects_streams(aim_)) return exploration_.start_at_random(point, rough(), budget);
    if (sizes_.tones == 1 && bound_.second_gain() <= kOtherOptimum * point.value) return;
    exploration_.change_streams(point, rough(), budget);
    exploration_.start_afresh(point, rough(), budget);
  }

  // Users without a channel are left out, so that the others are still served. A least power looks
  // no further than kMostPower times its bound, which it returns as an SNR.
  double first_for_balance(Budget& budget, SearchPoint& best) {
    const bool is_fair = aim_ == Aim::fair_rate;
    aligned_start(is_fair ? objective_.snr : 1, best);
    balance_bound_.find_gains(stream_);
    const double bound = is_fair ? balance_bound_.fair_rate(objective_.snr, bound_)
                                 : balance_bound_.least_power(objective_.weights, bound_);
    const bool has_hope = is_fair || (bound > 0 && bound < 1e200);
    if (!is_fair) objective_.snr = has_hope ? kMostPower * bound : 1;
    Index served = 0;
    Index last = 0;
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      targets_[k] = has_hope && balance_bound_.is_heard(k) ? objective_.weights[k] : 0;
      served += targets_[k] > 0 ? 1 : 0;
      last = targets_[k] > 0 ? k : last;
    }
    objective_.weights = targets_.data();
    climber_.climb(best, rough(), budget);
    if (served == 1) climb_from_one_stream(last, 1, budget, best);
    explore(budget, best);
    climber_.climb(best, tol_, budget);
    return bound;
  }

  // The function's first value, at a random surface, is what its gains are counted from.
  double first_for_function(Budget& budget, SearchPoint& best) {
    aligned_start(1, best);
    RandomGenerator random;
    blocks_->randomise(random, other_.unitaries);
    exploration_.serve(other_);
    climber_.evaluate(other_);
    climber_.climb(best, rough(), budget);
    climb_from_one_stream(0, sizes_.n_rx, budget, best);
    explore(budget, best);
    climber_.climb(best, tol_, budget);
    return std::numeric_limits<double>::infinity();
  }

  // From the surface that brings most power to so many rows. Keeps the better top.
  void climb_from_one_stream(Index first, Index rows, Budget& budget, SearchPoint& best) {
    stream_.solve(link_.band(), bound_.strongest(), first, rows, nullptr);
    selection_.choose_only(first);
    align_with_stream(1e-5, other_);
    climber_.climb(other_, rough(), budget, best.value);
    if (other_.value > best.value) std::swap(best, other_);
  }

  // One group has the closed form, and so have groups without coupling. Coupled ones start as if
  // they did not couple with each other, and small ones also as if nothing echoed.
  double first_for_power(Budget& budget, SearchPoint& best) {
    stream_.solve(link_.relaxed(), 0, 0, sizes_.n_rx, objective_.weights);
    const double bound = stream_.upper_bound;
    if (is_proven() || !link_.is_coupled()) {
      align_with_stream(1e-7, best);
      budget.spent = std::min<Index>(stream_.iterations, budget.limit);
      budget.ran_out = !stream_.converged;
      return bound;
    }
    PerSubcarrier ideal = start_;
    stream_.aim(ideal);
    climb_from(link_.apart(), budget, best);
    if (link_.band().has_small_groups()) {
      climb_from(link_.band(), budget, other_);
      if (other_.value > best.value) std::swap(best, other_);
    }
    try_beams(ideal, budget, best);
    return bound;
  }

  // A path through the coupling alone gives no gradient while other beams are stronger. So where
  // the beams of the bound are quite other ones, the surface first climbs with those held.
  void try_beams(const PerSubcarrier& d, Budget& budget, SearchPoint& best) {
    climber_.evaluate(best);
    const PerSubcarrier& g = climber_.in_channel();
    const double most = inner_product(d, d, sizes_).re * inner_product(g, g, sizes_).re;
    if (!(abs2(inner_product(d, g, sizes_)) < 0.01 * most)) return;
    RandomGenerator random;
    blocks_->align(d, kBlur, random, other_.unitaries);
    objective_.held_beams = &d;
    climber_.climb(other_, rough(), budget);
    objective_.held_beams = nullptr;
    climber_.climb(other_, tol_, budget, best.value);
    if (other_.value > best.value) std::swap(best, other_);
  }

  // From the blocks that give most power on a link without coupling.
  void climb_from(const Band& simpler, Budget& budget, SearchPoint& point) {
    RandomGenerator random;
    stream_.solve(simpler, 0, 0, sizes_.n_rx, objective_.weights);
    stream_.aim(start_);
    blocks_->align_rows(simpler.rows, start_, kBlur, random, point.unitaries);
    climber_.climb(point, tol_, budget);
  }

  void align_with_stream(double blur, SearchPoint& point) {
    RandomGenerator random;
    stream_.aim(start_);
    blocks_->align(start_, blur, random, point.unitaries);
    exploration_.serve(point);
    climber_.evaluate(point);
  }

  LinkViews& link_;
  BandSizes sizes_;
  Aim aim_;
  ChannelObjective& objective_;
  std::unique_ptr<Blocks> blocks_;
  Climber climber_;
  RateBound bound_;
  BalanceBound balance_bound_;
  Selection selection_;
  Exploration exploration_;
  OneStream stream_;
  SearchPoint other_;
  Reals targets_;        // The SINRs of those whom a balance can serve.
  PerSubcarrier start_;  // The D that a start is aligned with.
  double tol_ = 0;
};

}  // namespace bdris::detail
