// The least of the users' mean rates over a band.
//
// The amplitudes say only how each user spreads its uplink power over the subcarriers. Newton's
// method finds the users' shares q of the power, at which all rates R are equal. With J the slopes
// of log R in log q, the gradient is that of the sum rate with the weights inv(J^T) q / R.
#pragma once

#include "bdris/detail/objective/balance_bound.hpp"
#include "bdris/detail/objective/sum_rate.hpp"

namespace bdris::detail {

class WidebandMaxMinRate : public SumRate {
 public:
  BDRIS_COLD WidebandMaxMinRate(LinkViews& link, const Terms& terms)
      : SumRate(link, terms),
        limits_(link.relaxed()),
        balanced_(amplitudes),
        shares_(users_),
        factors_(users_),
        means_(users_),
        prices_(users_),
        step_(users_),
        jacobian_(users_, users_) {
    may_absorb = has_schedules = true;
  }

  // Users without a channel are left out, so that the others are still served.
  bool begin(const Conditions& conditions) override {
    if (!SumRate::begin(conditions)) return false;
    limits_.find_gains(stream_);
    bound_ = limits_.fair_rate(snr_, capacity_);
    for (Index k = 0; k < users_; ++k) weights_[k] = limits_.is_heard(k) ? 1 : 0;
    return true;
  }

  void forget() override { is_warm_ = false; }

  // Users who share a subcarrier may do far better on one each, and where the subcarriers are alike
  // no gradient parts them. So a scheduler deals them out, until so many passes gain nothing.
  BDRIS_NOINLINE void improve(SearchPoint& point, Budget& budget) override {
    constexpr int kPasses = 3;
    Reals debts(users_);
    for (int left = kPasses; left > 0 && !budget.ran_out && point.value > 0; --left) {
      schedule(climber().channel_at(point), point.value, debts);
      other_.unitaries = point.unitaries;
      other_.history.clear();
      if (other_wins(point, budget)) left = kPasses + 1;
    }
  }

  bool serve_alone(Index /*receiver*/, double /*rival*/, SearchPoint& /*point*/) override {
    return false;
  }

  bool is_unbeatable(const SearchPoint& point) override {
    return !beats(bound_, point.value, kWorthwhile);
  }

  // The slopes have the sum rate's part along u, which tells the sphere how F bends.
  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) override {
    const double rate = balance(h, u, 1e-7);
    weighted(prices_.data(), h, balanced_.data(), out);
    std::fill_n(step_.data(), users_, 0.0);
    for (Index i = 0; i < amplitudes; ++i) step_[i % users_] += balanced_[i] * out.slopes[i];
    const double outwards = std::accumulate(step_.data(), step_.data() + users_, 0.0);
    for (Index i = 0; i < amplitudes; ++i) {
      const Index k = i % users_;
      const double along = shares_[k] > 0 ? step_[k] / shares_[k] * balanced_[i] : 0;
      out.slopes[i] = factors_[k] * (out.slopes[i] - along) + outwards * u[i];
    }
    return rate;
  }

  void precode(const PerSubcarrier& h, const double* u, PerSubcarrier& beams) override {
    is_warm_ = false;
    balance(h, u, 1e-14);
    SumRate::precode(h, balanced_.data(), beams);
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* user_values) override {
    SumRate::delivered(h, beams, user_values);
    return *std::min_element(user_values, user_values + users_);
  }

 protected:
  static constexpr bool kHasKinksAtLimits = true;  // As on one carrier.

 private:
  static constexpr int kNewtonSteps = 200;

  // Each subcarrier in turn serves the users whom their debts favour. A debt is the log of a
  // weight, and falls as the user gets its `rate`. Leaves the amplitudes in `other_`.
  void schedule(const PerSubcarrier& h, double rate, Reals& debts) {
    constexpr double kFollower = 0.03;  // About the amplitude of the others, which may then grow.
    // For the rate of a whole subcarrier, over the root of their number.
    constexpr double kFall = 3;
    const double step =
        kFall / (rate * static_cast<double>(users_) * std::sqrt(static_cast<double>(sizes_.tones)));
    RandomGenerator random;
    double* u = other_.amplitudes.data();
    for (Index s = 0; s < sizes_.tones; ++s, u += users_) {
      double most = -std::numeric_limits<double>::infinity();
      for (Index k = 0; k < users_; ++k) most = weights_[k] > 0 ? std::max(most, debts[k]) : most;
      for (Index k = 0; k < users_; ++k)
        values_[k] = weights_[k] > 0 ? std::exp(debts[k] - most) : 0;
      choose_greedily(h[s], u);
      for (Index k = 0; k < users_; ++k) {
        debts[k] -= step * means_[k];
        u[k] += kFollower * std::exp(random.real());
      }
    }
  }

  // Adds users at equal powers while their rates gain, weighted by `values_`. Leaves the rates in
  // `means_`.
  void choose_greedily(Source h, double* u) {
    std::fill_n(u, users_, 0.0);
    std::fill_n(means_.data(), users_, 0.0);
    double best = 0;
    for (Index count = 1; count <= std::min(users_, sizes_.n_tx); ++count) {
      Index chosen = -1;
      for (Index k = 0; k < users_; ++k) {
        if (std::exchange(u[k], 1) > 0) continue;
        uplink_.filter(h, std::sqrt(snr_ / static_cast<double>(count)), u);
        u[k] = 0;
        for (Index l = 0; l < users_; ++l) step_[l] = uplink_.rate(l);
        const double value = dot(values_.data(), step_.data(), users_);
        if (!(value > best)) continue;
        best = value;
        chosen = k;
        means_ = step_;
      }
      if (chosen < 0) break;
      u[chosen] = 1;
    }
  }

  // Until each log R is within `accuracy` of the others, or rounding is in the way. Returns the
  // rate, and leaves the weights in `prices_`.
  BDRIS_NOINLINE double balance(const PerSubcarrier& h, const double* u, double accuracy) {
    if (!std::exchange(is_warm_, false)) shares_ = weights_;
    std::fill_n(step_.data(), users_, 0.0);
    double longest = 3;
    double before = std::numeric_limits<double>::infinity();
    for (int steps = 0; share_out_to(u) && find_slopes(h); ++steps) {
      const auto [level, lowest, miss] = find_prices();
      if (!std::isfinite(level)) break;
      if (miss <= accuracy || steps == kNewtonSteps || longest < 1e-3 ||
          (before < 1e-4 && miss >= before)) {
        is_warm_ = true;
        return std::exp(miss <= accuracy ? level : lowest);
      }
      before = miss;
      take_step(level, longest);
    }
    std::fill_n(prices_.data(), users_, 0.0);
    return 0;
  }

  // False if nobody is served.
  bool share_out_to(const double* u) {
    const double sum = std::accumulate(shares_.data(), shares_.data() + users_, 0.0);
    std::fill_n(factors_.data(), users_, 1e-200);
    for (Index i = 0; i < amplitudes; ++i) factors_[i % users_] += u[i] * u[i];
    for (Index k = 0; k < users_; ++k) {
      shares_[k] /= sum > 0 ? sum : 1;
      factors_[k] = std::sqrt(shares_[k] / factors_[k]);
    }
    for (Index i = 0; i < amplitudes; ++i) balanced_[i] = factors_[i % users_] * u[i];
    return sum > 0;
  }

  // A rate gains 1 - E_kk from its own log power, and loses |E_kl|^2 / E_kk to another's. Leaves
  // inv(J). False if a user who should be served gets nothing.
  bool find_slopes(const PerSubcarrier& h) {
    const auto tones = static_cast<double>(sizes_.tones);
    jacobian_.clear();
    std::fill_n(means_.data(), users_, 0.0);
    for (Index s = 0; s < sizes_.tones; ++s) {
      uplink_.filter(h[s], std::sqrt(snr_ * tones), balanced_.data() + s * users_);
      for (Index k = 0; k < users_; ++k) {
        double lost = 0;
        for (Index l = 0; l < users_; ++l) {
          const double leak = l == k ? 0 : abs2(entry(uplink_.errors()[k], l)) / uplink_.error(k);
          set_entry(jacobian_[k], l, {entry(jacobian_[k], l).re - leak, 0});
          lost += leak;
        }
        const double own = std::max(uplink_.signal(k), lost * (1 + 1e-12));
        set_entry(jacobian_[k], k, {entry(jacobian_[k], k).re + own, 0});
        means_[k] += uplink_.rate(k) / tones;
      }
    }
    for (Index k = 0; k < users_; ++k) {
      if (weights_[k] == 0) set_entry(jacobian_[k], k, {means_[k] = 1, 0});
      if (!(means_[k] > 1e-250)) return false;
      scale_row(jacobian_[k], 1 / (means_[k] * tones), users_, jacobian_[k]);
    }
    invert(jacobian_.target(), users_, 1e-100, interrupt_);
    return true;
  }

  struct Level {
    double level;   // The log R that all would have, to first order.
    double lowest;  // The least that one has,
    double miss;    // and the farthest.
  };

  Level find_prices() {
    Level found{0, std::numeric_limits<double>::infinity(), 0};
    double total = 0;
    for (Index k = 0; k < users_; ++k) {
      prices_[k] = 0;
      for (Index l = 0; l < users_; ++l) prices_[k] += entry(jacobian_[l], k).re * shares_[l];
      found.level += prices_[k] * std::log(means_[k]);
      total += prices_[k];
    }
    found.level /= total;
    for (Index k = 0; k < users_; ++k) {
      prices_[k] /= total;
      if (weights_[k] == 0) continue;
      found.lowest = std::min(found.lowest, std::log(means_[k]));
      found.miss = std::max(found.miss, std::abs(found.level - std::log(means_[k])));
    }
    return found;
  }

  // No share changes by more than `longest`, which is halved when such a step turns back.
  void take_step(double level, double& longest) {
    double length = 1e-300;
    double onwards = 0;
    for (Index k = 0; k < users_; ++k) means_[k] = weights_[k] * (level - std::log(means_[k]));
    for (Index k = 0; k < users_; ++k) {
      double own = 0;
      for (Index l = 0; l < users_; ++l) own += entry(jacobian_[k], l).re * means_[l];
      onwards += own * std::exchange(step_[k], own);
      length = std::max(length, std::abs(own));
    }
    if (length > longest && onwards < 0) longest /= 2;
    for (Index k = 0; k < users_; ++k)
      shares_[k] *= std::exp(step_[k] * std::min(1.0, longest / length));
  }

  BalanceBound limits_;
  Reals balanced_;  // The amplitudes with those shares.
  Reals shares_, factors_, means_, prices_, step_;
  AnyRows jacobian_;
  bool is_warm_ = false;
};

}  // namespace bdris::detail
