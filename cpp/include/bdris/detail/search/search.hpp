// Solves links one by one, for any objective and surface.
#pragma once

#include "bdris/detail/objective/balance.hpp"
#include "bdris/detail/objective/capacity.hpp"
#include "bdris/detail/objective/custom.hpp"
#include "bdris/detail/objective/joint_sum_rate.hpp"
#include "bdris/detail/objective/power.hpp"
#include "bdris/detail/objective/sum_rate.hpp"
#include "bdris/detail/search/results.hpp"
#include "bdris/detail/search/user_order.hpp"

namespace bdris::detail {

inline std::unique_ptr<ChannelObjective> make_objective(Aim aim, BandSizes sizes,
                                                        InterruptCheck& interrupt,
                                                        const Terms& terms = {}) {
  if (balances(aim)) return std::make_unique<Balance>(sizes, aim == Aim::least_power, interrupt);
  if (aim == Aim::custom) return std::make_unique<Custom>(sizes, terms, interrupt);
  if (terms.antennas) return std::make_unique<JointSumRate>(sizes, terms, interrupt);
  if (aim == Aim::capacity) return std::make_unique<Capacity>(sizes, interrupt);
  if (aim == Aim::sum_rate) return std::make_unique<SumRate>(sizes, interrupt);
  return std::make_unique<Power>(sizes, interrupt);
}

constexpr int kSnrRange = 300;  // As a power of two, either way: 900 dB.

class Search {
 public:
  BDRIS_COLD Search(const Layout& layout, BandSizes sizes, Aim aim, InterruptCheck& interrupt,
                    const Restriction& restriction = {}, const Impedances& impedances = {},
                    const Terms& terms = {})
      : sizes_(sizes),
        aim_(aim),
        link_(layout, sizes, impedances, interrupt),
        objective_(make_objective(aim, sizes, interrupt, terms)),
        search_(link_, *objective_, aim),
        store_(link_.layout, interrupt),
        stored_(link_, restriction),
        top_(*objective_),
        best_(link_, restriction, sizes, *objective_),
        results_(sizes, sizes.columns(aim, terms), *objective_, best_),
        weights_(sizes.n_rx) {
    if (restriction.table || !restriction.has_modes() || link_.is_coupled()) {
      realisation_ = std::make_unique<Realisation>(link_, restriction, aim, *objective_, search_,
                                                   store_, stored_);
    }
  }
  BDRIS_COLD ~Search() = default;

  // False if a channel holds NaN or infinity, or if the SNR is beyond 2^kSnrRange.
  template <class T>
  bool solve(const SearchProblem<T>& problem, Index item) {
    order_users(problem, item, results_.order.data(), objective_->receivers);
    if (!link_.load(problem, item, results_.order.data())) return false;
    Units units{link_.band().exponent};
    if (selects_streams(aim_) || aim_ == Aim::fair_rate)
      units.bits = set_snr(problem.tx_power, *problem.noise_power[item]);
    if (!std::isfinite(units.bits)) return false;
    units.weight = set_weights(problem.weights.data ? problem.weights[item] : nullptr);
    objective_->begin(units.exponent, problem.tx_power);

    Budget budget{problem.max_iter};
    const Index* const rounded = problem.rounded.data ? problem.rounded[item] : nullptr;
    const double bound =
        find(std::is_same_v<T, float>, problem.tol, problem.restarts, rounded, budget);
    problem.iterations[item] = budget.spent;
    problem.converged[item] = !budget.ran_out;
    results_.write(problem, item, units, bound);
    return true;
  }

 private:
  // Returns the bits in one nat of the search. Below 2^-kSnrRange rates are in proportion to the
  // SNR, so the search stays there.
  double set_snr(double tx_power, double noise_power) {
    int above = 0;
    int below = 0;
    const double mantissa = std::frexp(tx_power, &above) / std::frexp(noise_power, &below);
    const int exponent = above - below + 2 * link_.band().exponent;
    if (tx_power == 0) {
      objective_->snr = std::ldexp(1.0, -kSnrRange);
      return 0;
    }
    if (exponent > kSnrRange) return std::numeric_limits<double>::infinity();
    objective_->snr = std::ldexp(mantissa, std::max(exponent, -kSnrRange));
    return std::ldexp(1 / std::log(2.0), std::min(exponent + kSnrRange, 0));
  }

  // Returns the largest, by which they are divided. Null or all zeros give equal weights. Target
  // SINRs are only kept in range.
  double set_weights(const double* weights) {
    objective_->weights = weights_.data();
    const double top = weights ? *std::max_element(weights, weights + sizes_.n_rx) : 1;
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      const double own = weights ? weights[results_.order[k]] : 1;
      if (aim_ == Aim::least_power) {
        weights_[k] = own > 0 ? std::clamp(own, 1e-60, 1e60) : 0;
      } else {
        weights_[k] = top > 0 ? own / top : 1;
      }
    }
    return top;
  }

  // Sets `best_`, and returns the bound. Each start goes all the way to the real surface.
  BDRIS_NOINLINE double find(bool is_single, double tol, Index restarts, const Index* rounded,
                             Budget& budget) {
    const auto offer = [&](Start start) {
      if (realisation_) return realisation_->offer(top_, start, is_single, budget, best_);
      if (objective_->beats(top_.value, best_.point.value, kClearWin)) std::swap(best_.point, top_);
    };
    const double bound =
        search_.first(is_single && !link_.is_coupled() ? 1e-6 : 1e-13, tol, budget, top_);
    best_.point.value = std::numeric_limits<double>::quiet_NaN();
    offer({0, rounded});
    if (realisation_) realisation_->offer_single_streams(top_.value, budget, best_);
    const bool is_proven = search_.is_proven() && best_.states.size() == 0;
    for (Index number = 1; number <= restarts && !is_proven && !budget.ran_out; ++number) {
      search_.restart(number, budget, top_);
      offer({number, nullptr});
    }
    if (!realisation_) {
      store_.write(search_.blocks(), best_.point.unitaries, best_.values.data());
      if (is_single) best_.round_to_single();
      stored_.find(best_.values.data(), best_.channel, true);
    }
    // What the rounding of a resonant circuit puts above the bound is not delivered.
    const double value = best_.point.value;
    if (aim_ == Aim::power && value > bound && value < bound * (1 + 1e-7)) {
      for (Index i = 0; i < sizes_.n_rx; ++i)
        scale_row(best_.channel[0][i], std::sqrt(bound / value), sizes_.n_tx, best_.channel[0][i]);
    }
    return bound;
  }

  BandSizes sizes_;
  Aim aim_;
  LinkViews link_;
  std::unique_ptr<ChannelObjective> objective_;
  BlockSearch search_;
  Store store_;
  StoredChannel stored_;
  std::unique_ptr<Realisation> realisation_;  // Null if ideal blocks are the answer.
  SearchPoint top_;
  Answer best_;
  Results results_;
  Reals weights_;
};

}  // namespace bdris::detail
