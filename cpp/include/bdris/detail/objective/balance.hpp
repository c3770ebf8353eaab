// Users whose SINRs are `level` times their weights: the fair rate, and the least power.
//
// The fair rate takes the highest level that the whole power allows. The least power takes the
// level 1, and its value is the whole power over what that needs. Where the whole power is not
// enough, its value is the level that it does allow. That is below 1, and shows the way.
//
// In the dual uplink, log SINR_k changes with the log powers by row k of M / (E_kk (1 - E_kk)). So
// Newton's method finds the powers q, and inv(M) q weighs the users in the gradient.
#pragma once

#include <limits>
#include <numeric>

#include "bdris/detail/objective/balance_bound.hpp"
#include "bdris/detail/objective/precoded.hpp"
#include "bdris/detail/objective/uplink.hpp"

namespace bdris::detail {

class Balance : public Precoded {
 public:
  BDRIS_COLD Balance(LinkViews& link, bool saves_power)
      : Precoded(link, link.band().sizes.n_rx, link.band().sizes.n_rx),
        limits_(link.relaxed()),
        users_(sizes_.n_rx),
        saves_power_(saves_power),
        uplink_(sizes_, interrupt_),
        gains_(users_),
        arriving_(users_),
        powers_(users_),
        roots_(users_),
        misses_(users_),
        spreads_(users_),
        prices_(users_),
        step_(users_),
        last_step_(users_),
        gaps_(users_) {
    may_absorb = true;
  }

  void forget() override { is_warm_ = false; }

  void start_informed(Budget& budget, SearchPoint& best) override {
    align_with_paths(best);
    climber().climb(best, search->rough, budget);
    double* const end = weights_.data() + users_;
    if (std::count(weights_.data(), end, 0.0) == users_ - 1)
      try_one_stream(std::max_element(weights_.data(), end) - weights_.data(), 1, budget, best);
  }

  double evaluate(const PerSubcarrier& h, const double* /*u*/, Derivatives& out) override {
    PerSubcarrier& g = out.g;
    g.clear();
    if (!solve(h[0], 1e-7)) return 0;
    const double level = std::exp(log_level_);
    const double value = !saves_power_ ? std::log1p(level) : spent_ < budget_ ? 1 / spent_ : level;
    const double slope = size(value);  // In the level's logarithm.
    const double total = spent_ < budget_ ? spent_ : dot(prices_.data(), spreads_.data(), users_);
    for (Index k = 0; k < users_; ++k) prices_[k] *= slope / total;
    uplink_.gradient(prices_.data(), g[0]);
    for (Index k = 0; k < users_; ++k)
      scale_row(g[0][k], std::sqrt(snr_) * roots_[k], sizes_.n_tx, g[0][k]);
    return value;
  }

  // Tolerances are shares of the SINR, which at a high SNR is far stricter than of the rate.
  [[nodiscard]] double size(double value) const override {
    return saves_power_ ? value : -std::expm1(-value);
  }

  // The beams have the share of the power that they need. They do not depend on earlier points.
  void precode(const PerSubcarrier& h, const double* /*u*/, PerSubcarrier& beams) override {
    is_warm_ = false;
    beams.clear();
    if (solve(h[0], 1e-14)) uplink_.precode(powers_.data(), 0, spent_, beams[0]);
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* user_values) override {
    const Source received = receive(h[0], beams[0], users_);
    for (Index k = 0; k < users_; ++k)
      user_values[k] = std::log1p(sinr_of(received, k, users_, snr_));
    return *std::min_element(user_values, user_values + users_);
  }

 protected:
  // Users without a channel are left out, so that the others are still served.
  void leave_out_the_unheard(bool has_hope) {
    for (Index k = 0; k < users_; ++k)
      weights_[k] = has_hope && limits_.is_heard(k) ? weights_[k] : 0;
  }

  BalanceBound limits_;

 private:
  static constexpr int kNewtonSteps = 200;

  // Until each log SINR is within `accuracy` of its aim, or rounding is in the way. False if nobody
  // is to be served, or if somebody cannot be.
  BDRIS_NOINLINE bool solve(Source h, double accuracy) {
    if (!start(h)) return false;
    double longest = 3;
    double before = std::numeric_limits<double>::infinity();
    std::fill_n(last_step_.data(), users_, 0.0);
    for (int steps = 0;; ++steps) {
      const double miss = newton_step(h);
      if (!std::isfinite(miss)) return is_warm_ = false;
      if (miss <= accuracy) break;
      if (steps == kNewtonSteps || longest < 1e-3 || (before < 1e-4 && miss >= before)) {
        if (spent_ == budget_ || miss > 1e-4) settle_for_the_worst();
        break;
      }
      before = miss;
      take_step(longest);
    }
    for (Index k = 0; k < users_; ++k) arriving_[k] = powers_[k] * gains_[k];
    return is_warm_ = true;
  }

  // From the powers that arrived at the last point, or else as if nobody interfered.
  bool start(Source h) {
    bool has_users = false;
    budget_ = 1;
    for (Index k = 0; k < users_; ++k) {
      gains_[k] = squared_norm(h[k], sizes_.n_tx);
      powers_[k] = 0;
      if (weights_[k] == 0) continue;
      if (!(gains_[k] > 1e-140)) return false;
      has_users = true;
      powers_[k] = (is_warm_ ? arriving_[k] : weights_[k] / snr_) / gains_[k];
    }
    return has_users;
  }

  // The budget is cut until the noise shows. More power would hardly help users who are so alike.
  void filter_within_budget(Source h) {
    while (true) {
      sum_ = std::accumulate(powers_.data(), powers_.data() + users_, 0.0);
      const double scale = saves_power_ && sum_ < budget_ ? 1 : budget_ / sum_;
      sum_ *= scale;
      for (Index k = 0; k < users_; ++k) roots_[k] = std::sqrt(powers_[k] *= scale);
      uplink_.filter(h, std::sqrt(snr_), roots_.data());
      if (!uplink_.is_drowned()) return;
      budget_ = sum_ / 100;
    }
  }

  // Finds the level, and the step in the log powers. Returns by how much the SINRs miss that level.
  BDRIS_NOINLINE double newton_step(Source h) {
    filter_within_budget(h);
    uplink_.factor_balance(powers_.data(), 0);
    uplink_.solve_balance(powers_.data(), prices_.data());
    double total = 0;
    double surplus = 0;  // The power that the level 1 would save, to first order.
    for (Index k = 0; k < users_; ++k) {
      const double signal = std::max(uplink_.signal(k), 1e-250);
      spreads_[k] = weights_[k] > 0 ? signal * uplink_.error(k) : 0;
      misses_[k] = weights_[k] > 0 ? std::log(signal / uplink_.error(k) / weights_[k]) : 0;
      total += prices_[k] * spreads_[k];
      surplus += prices_[k] * spreads_[k] * misses_[k];
    }
    log_level_ = (surplus - sum_ * std::log(sum_ / budget_)) / total;
    spent_ = budget_;
    if (saves_power_ && log_level_ > 0) {
      log_level_ = 0;
      spent_ = sum_ * std::exp(-surplus / sum_);
    }
    if (!std::isfinite(log_level_)) return log_level_;
    double miss = 0;
    for (Index k = 0; k < users_; ++k) {
      if (weights_[k] > 0) miss = std::max(miss, std::abs(log_level_ - misses_[k]));
      gaps_[k] = spreads_[k] * (log_level_ - misses_[k]);
    }
    uplink_.solve_balance(gaps_.data(), step_.data());
    return miss;
  }

  // No power changes by more than `longest`, which is halved when such a step turns back.
  void take_step(double& longest) {
    double length = 0;
    for (Index k = 0; k < users_; ++k) length = std::max(length, std::abs(step_[k]));
    if (length > longest && dot(step_.data(), last_step_.data(), users_) < 0) longest /= 2;
    for (Index k = 0; k < users_; ++k) {
      last_step_[k] = step_[k] * std::min(1.0, longest / length);
      powers_[k] *= std::exp(last_step_[k]);
    }
  }

  // What these powers do give, where Newton's method promises more.
  void settle_for_the_worst() {
    for (Index k = 0; k < users_; ++k)
      log_level_ = weights_[k] > 0 ? std::min(log_level_, misses_[k]) : log_level_;
    spent_ = log_level_ < 0 || !saves_power_ ? budget_ : sum_;
  }

  Index users_;
  bool saves_power_;
  Uplink uplink_;
  Reals gains_, arriving_, powers_, roots_;
  Reals misses_;   // log(SINR / weight)
  Reals spreads_;  // E_kk (1 - E_kk)
  Reals prices_;   // inv(M) q
  Reals step_, last_step_, gaps_;
  double log_level_ = 0;
  double sum_ = 1;     // Of the powers.
  double budget_ = 1;  // The most that it may be.
  double spent_ = 1;   // What that sum should be.
  bool is_warm_ = false;
};

}  // namespace bdris::detail
