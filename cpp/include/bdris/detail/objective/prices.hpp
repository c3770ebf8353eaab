// The prices of the transmitters' powers, at which a pooled budget meets the limit of each.
//
// If the powers need only cost, in sum, what the limits would, no precoder is lost. So the best
// value is at least that under the limits, and the least of it over the prices is equal to that.
// It is convex in the prices, or for the fair rate quasi-convex.
#pragma once

#include <numeric>

#include "bdris/detail/linalg/quasi_newton.hpp"

namespace bdris::detail {

class Prices {
 public:
  BDRIS_COLD explicit Prices(Index count)
      : count_(count),
        prices_(count),
        last_(count),
        spent_(count),
        slope_(count),
        before_(count),
        step_(count),
        taken_(count) {
    forget();
  }

  // Until then, each search goes on from the last.
  void forget() {
    std::fill_n(prices_.data(), count_, 1.0);
    memory_.reset(count_, kMemory);
  }

  // Their mean is 1.
  [[nodiscard]] double operator[](Index transmitter) const { return prices_[transmitter]; }

  // A factor on the SNR, which is the more above 1 the more the prices differ.
  [[nodiscard]] double bonus() const {
    double sum = 0;
    for (Index t = 0; barrier > 0 && t < count_; ++t) sum -= std::log(prices_[t]);
    return std::exp(barrier * sum / static_cast<double>(count_));
  }

  // By projected L-BFGS, until the powers miss their limits by about the root of `accuracy`.
  // `value_at(costs)` returns the value at these prices, and adds its slope in the logarithm of
  // each transmitter's gain. Those are in proportion to what each spends. Its last call is at the
  // prices found.
  template <class Value>
  double settle(double accuracy, const Value& value_at) {
    double miss = 0;
    const auto look = [&] {
      std::fill_n(spent_.data(), count_, 0.0);
      const double value = value_at(spent_.data());
      miss = find_slope();
      return value;
    };
    double value = look();
    for (int steps = 0, fresh = -1; miss > accuracy && steps < kMostPriceSteps; ++steps) {
      last_ = prices_;
      before_ = slope_;
      memory_.direction(before_.data(), last_.data(), step_.data());
      const double highest = value * (1 + 1e-13);
      // Beside a low price the value is noisy, but a slope that still leads on shows a descent.
      const auto descends = [&] { return (value = look()) <= highest || taken_.dot(slope_) > 0; };
      double factor = 1;
      while (factor > kShortest && !(move(factor) && descends())) factor /= 4;
      if (factor > kShortest) {
        memory_.remember(taken_.data(), before_.data(), slope_.data(), prices_.data());
        continue;
      }
      prices_ = last_;
      value = look();
      memory_.reset(count_, kMemory);
      if (std::exchange(fresh, steps + 1) == steps) break;  // The slope itself led nowhere.
    }
    return value;
  }

  double barrier = 0;  // The weight of that bonus, which keeps the prices from jumping.

 private:
  static constexpr int kMemory = 20;
  static constexpr int kMostPriceSteps = 300;
  static constexpr double kShortest = 1e-8;  // Share of a step.
  static constexpr double kFree = 1e-5;      // The price of a transmitter that has power to spare.

  // The slope is by how much each exceeds its limit, beside the others. Returns its mean square.
  double find_slope() {
    const double total = std::accumulate(spent_.data(), spent_.data() + count_, 0.0);
    if (!(total > 0)) return 0;
    double paid = 0;
    double worth = 0;
    for (Index t = 0; t < count_; ++t) {
      slope_[t] = (spent_[t] / total * static_cast<double>(count_) + barrier) / prices_[t];
      if (prices_[t] < 2 * kFree && slope_[t] < 1) slope_[t] = -1;
      paid += slope_[t] < 0 ? 0 : prices_[t] * slope_[t];
      worth += slope_[t] < 0 ? 0 : prices_[t];
    }
    for (Index t = 0; t < count_; ++t) slope_[t] = slope_[t] < 0 ? 0 : slope_[t] - paid / worth;
    return slope_.dot(slope_) / static_cast<double>(count_);
  }

  // From the last prices, by this share of the step. False if that leads against the slope.
  bool move(double factor) {
    constexpr double kDeepestFall = 30;
    double sum = 0;
    for (Index t = 0; t < count_; ++t) {
      const double wanted = last_[t] + (before_[t] == 0 ? 0 : factor * step_[t]);
      sum += prices_[t] = std::max({wanted, last_[t] / kDeepestFall, kFree});
    }
    for (Index t = 0; t < count_; ++t) {
      prices_[t] = std::max(prices_[t] * static_cast<double>(count_) / sum, kFree);
      taken_[t] = prices_[t] - last_[t];
    }
    return taken_.dot(before_) > 0;
  }

  Index count_;
  Reals prices_, last_, spent_, slope_, before_, step_, taken_;
  QuasiNewton memory_;
};

}  // namespace bdris::detail
