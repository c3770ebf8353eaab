// Constraints c >= 0, and the least of several values f, by an augmented Lagrangian.
//
// A climb becomes a series of rounds. Each climbs f - sum(max(0, l - r c)^2 - l^2) / (2 r), and
// then takes max(0, l - r c) as the multipliers l. The least of several f is smoothed over a width
// of 1 / r. That has no multipliers, which for sorted values would bring the kinks back. Every
// function is measured by its swing, so none has a unit. Outside the rounds a point is judged by f
// if it is feasible, and is otherwise below all that are.
#pragma once

#include <limits>

#include "bdris/detail/linalg/reals.hpp"
#include "bdris/detail/search/constants.hpp"

namespace bdris::detail {

// What a climb asks of it.
class Rounds {
 public:
  Rounds() = default;
  Rounds(const Rounds&) = delete;
  Rounds& operator=(const Rounds&) = delete;
  virtual ~Rounds() = default;

  // The value, without the constraints.
  [[nodiscard]] virtual double least() const = 0;

  // The steps of a climb that say as much of the landscape as one step of a plain climb.
  [[nodiscard]] virtual Index steps_for_one() const = 0;

  // These three follow an evaluation of the point, with its gradient. `kept` are its multipliers.
  virtual void open(const double* kept, double climb_tol) = 0;
  // After a round that ended at this value. False if no other is needed, or could catch the rival.
  virtual bool goes_on(double value, double rival) = 0;
  // Returns the verdict.
  virtual double close(double* kept) = 0;

  [[nodiscard]] virtual bool is_open() const = 0;

  // The round must end, since a function that counts has left the scale that it was given.
  [[nodiscard]] virtual bool is_stale() const = 0;

  double tol = 0;  // Of this round's climb.
};

class Lagrangian final : public Rounds {
 public:
  // The first `entries` of the rows are the values, and the others are the constraints.
  BDRIS_COLD Lagrangian(Index entries, Index row_count)
      : rows(row_count),
        values(rows),
        swings(rows),
        weights(rows),
        entries_(entries),
        multipliers_(rows),
        scales_(rows),
        first_scales_(rows) {}

  // For a new link.
  void begin(bool is_single) {
    least_margin_ = is_single ? kSingleMargin : kDoubleMargin;
    is_open_ = has_scales_ = false;
    std::fill_n(scales_.data(), rows, 1.0);
    first_scales_ = scales_;
  }

  static bool is_feasible(double verdict) { return verdict > kInfeasible * 1e-30; }

  [[nodiscard]] bool is_least_of_several() const { return entries_ > 1; }

  [[nodiscard]] Index steps_for_one() const override {
    return entries_ > 1 ? kSmoothedSteps : kUsualRounds;
  }

  [[nodiscard]] double least() const override {
    return *std::min_element(values.data(), values.data() + entries_);
  }

  // The function to be climbed, at `values`. It sets the weights. Outside the rounds, the
  // multipliers are those that the point has `kept`.
  double combine(const double* kept) {
    if (!is_open_) load(kept);
    const double value = weigh();
    return is_open_ ? value : verdict();
  }

  [[nodiscard]] bool is_open() const override { return is_open_; }

  void open(const double* kept, double climb_tol) override {
    load(kept);
    margin_ = std::clamp(climb_tol, least_margin_, kRough);
    final_tol_ = kStricter * climb_tol;
    weigh();
    rescale();
    tol = std::max(final_tol_, std::min(kRoundShare * miss(rows), kRoundTol));
    miss_ = std::numeric_limits<double>::infinity();
    rounds_ = stalls_ = 0;
    is_open_ = true;
  }

  bool goes_on(double value, double rival) override {
    const double now = miss(rows);
    if (is_stale()) {
      if (now > kFarMiss && stiffness_ < kStiff) stiffness_ *= kStiffening;
    } else {
      const bool is_close = now <= kWithinMargin * margin_;
      const bool is_met = is_close && is_feasible(verdict());
      if ((is_met && tol <= final_tol_) || value + kOutOfReach * scales_[0] < rival) return false;
      stalls_ = now > kStalled * miss_ && stiffness_ > kStiff ? stalls_ + 1 : 0;
      if (is_close ? !is_met : now > miss_ / kStiffening || miss(entries_) > margin_)
        stiffness_ = std::min(stiffness_ * kStiffening, kStiffest);
      miss_ = now;
      std::copy(weights.data() + entries_, weights.data() + rows, multipliers_.data() + entries_);
      tol = is_close ? final_tol_ : std::clamp(kRoundShare * now, final_tol_, tol);
    }
    rescale();
    for (Index i = entries_; i < rows; ++i)
      multipliers_[i] = std::min(multipliers_[i], kLargestMultiplier * scales_[0] / scales_[i]);
    return ++rounds_ < kMostRounds && stalls_ < kMostStalls;
  }

  double close(double* kept) override {
    rescale();
    is_open_ = false;
    const double value = verdict();
    for (Index i = 0; i < rows; ++i) kept[i] = is_feasible(value) ? weights[i] : 0;
    return value;
  }

  [[nodiscard]] bool is_stale() const override {
    if (!is_open_) return false;
    for (Index i = entries_ - 1; i < rows; ++i) {
      const double ratio = scale_now(i) / scales_[i];
      if ((i < entries_ || weights[i] > 0) && (ratio > kStale || ratio < 1 / kStale)) return true;
    }
    return false;
  }

  void rescale() {
    for (Index i = 0; i < rows; ++i)
      scales_[i] = i == 0 || i >= entries_ ? scale_now(i) : scales_[0];
    if (!std::exchange(has_scales_, true)) first_scales_ = scales_;
  }

  // Points that are not feasible are compared in the scales that the link had first.
  [[nodiscard]] double verdict() const {
    double square = 0;
    bool is_met = true;
    for (Index i = entries_; i < rows; ++i) {
      is_met &= values[i] >= -kFeasible * scales_[i];
      square += std::pow(std::min(values[i], 0.0) / first_scales_[i], 2);
    }
    return is_met ? least() : kInfeasible * std::clamp(std::sqrt(square), 1e-25, 1e100);
  }

  const Index rows;
  Reals values;
  Reals swings;   // What H and W are worth to each, to first order.
  Reals weights;  // Of each in the gradient.

 private:
  static constexpr double kInfeasible = -1e150;  // Far below all values, in the search's unit.

  void load(const double* kept) {
    for (Index i = 0; i < rows; ++i)
      multipliers_[i] = i >= entries_ ? kept[i] : 1 / static_cast<double>(entries_);
    stiffness_ = kFirstStiffness;
    margin_ = 0;
  }

  // The values share one. A function without a gradient has its own size.
  [[nodiscard]] double scale_now(Index row) const {
    if (row >= entries_) return std::max({swings[row], std::abs(values[row]), 1e-300});
    const double swing = dot(weights.data(), swings.data(), entries_);
    return swing > 1e-200 ? std::max(swing, 1e-6 * std::abs(least()))
                          : std::max(std::abs(least()), 1.0);
  }

  // The weights of the values are the point of the simplex that is nearest to its centre - r f.
  double weigh() {
    const double lowest = least();
    const double r = stiffness_ / scales_[0];
    for (Index k = 0; k < entries_; ++k) weights[k] = r * (values[k] - lowest) - multipliers_[k];
    const double deepest = *std::min_element(weights.data(), weights.data() + entries_);
    for (Index k = 0; k < entries_; ++k) weights[k] -= deepest;
    pour(1, entries_, weights.data());
    double extra = 0;
    for (Index k = 0; k < entries_; ++k) {
      const double change = weights[k] - multipliers_[k];
      extra += weights[k] * (values[k] - lowest) + change * change / (2 * r);
    }
    const double stiff = stiffness_ * scales_[0];
    for (Index i = entries_; i < rows; ++i) {
      const double own = multipliers_[i] * scales_[i];
      const double slack = std::min(values[i] / scales_[i] - margin_, own / stiff);
      extra += slack * (own - stiff * slack / 2);
      weights[i] = slack < own / stiff ? (own - stiff * slack) / scales_[i] : 0;
    }
    return lowest + extra;
  }

  // How far the first rows are from their aims, as a share of their scales.
  [[nodiscard]] double miss(Index end) const {
    double most = 0;
    for (Index i = 0; i < end; ++i) {
      const double change = std::abs(weights[i] - multipliers_[i]);
      most = std::max(most, change * scales_[i] / (stiffness_ * scales_[0]));
    }
    return most;
  }

  Index entries_;
  Reals multipliers_;
  Reals scales_, first_scales_;
  double stiffness_ = 1;  // r, in the scales.
  double margin_ = 0;     // The share of its scale that a constraint aims at, in place of 0.
  double least_margin_ = 0, final_tol_ = 0;
  double miss_ = 0;  // After the last round.
  int rounds_ = 0, stalls_ = 0;
  bool is_open_ = false, has_scales_ = false;
};

}  // namespace bdris::detail
