// Limited-memory BFGS, for a function to be raised.
#pragma once

#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

constexpr double kPatience = 25;  // The steps in which a climb must catch up with a rival.

class QuasiNewton {
 public:
  static constexpr int kPairs = 8;

  // Forgets all steps, and from now on remembers at most so many.
  void reset(Index size, int most = kPairs) {
    size_ = size;
    most_ = most;
    pairs_ = scratch_.get(2 * (most + 1) * (size + 1));
    curvatures_ = pairs_ + 2 * (most + 1) * size;
    newest_ = count_ = 0;
    scale_ = 1;
  }

  // The step that the past ones suggest. `preconditioner` estimates 1 / -f'' along each axis.
  BDRIS_NOINLINE void direction(const double* gradient, const double* preconditioner, double* out) {
    double* const along = curvatures_ + most_ + 1;
    std::copy_n(gradient, size_, out);
    for (int age = 0; age < count_; ++age) {
      along[age] = dot(step(age), out, size_) / curvatures_[slot(age)];
      add_scaled(-along[age], fall(age), out, size_);
    }
    for (Index i = 0; i < size_; ++i) out[i] *= scale_ * preconditioner[i];
    for (int age = count_ - 1; age >= 0; --age) {
      const double back = dot(fall(age), out, size_) / curvatures_[slot(age)];
      add_scaled(along[age] - back, step(age), out, size_);
    }
  }

  // A step, and the gradient before and after it.
  BDRIS_NOINLINE void remember(const double* taken, const double* before, const double* after,
                               const double* preconditioner) {
    double* const change = fall(most_);  // The one slot that is not in use.
    double* const yield = step(most_);
    for (Index i = 0; i < size_; ++i) {
      change[i] = before[i] - after[i];
      yield[i] = change[i] * preconditioner[i];
    }
    const double curvature = dot(taken, change, size_);
    const double square = dot(change, yield, size_);
    // A steep wall gives a small curvature too, but there the gradient changes along the step.
    const auto is_wall = [&] {
      return curvature > 1e-8 * std::sqrt(dot(taken, taken, size_) * dot(change, change, size_));
    };
    if (!((curvature > 1e-8 * square || is_wall()) && square > 0)) {  // Not concave: go further.
      // A long memory is too dear to lose, unless it holds the steps short for ever.
      if (most_ > kPairs && count_ > 0 && ++convex_ < 20) return;
      count_ = 0;
      scale_ = std::min(2 * std::max(scale_, 1.0), 1e6);
      return;
    }
    convex_ = 0;
    std::copy_n(taken, size_, yield);
    newest_ = slot(most_);
    curvatures_[newest_] = curvature;
    count_ = std::min(count_ + 1, most_);
    scale_ = curvature / square;
  }

 private:
  [[nodiscard]] int slot(int age) const {
    return newest_ + age - (newest_ + age > most_ ? most_ + 1 : 0);
  }
  double* step(int age) { return pairs_ + 2 * slot(age) * size_; }
  double* fall(int age) { return step(age) + size_; }  // Of the gradient.

  Scratch<double> scratch_;
  double* pairs_ = nullptr;
  double* curvatures_ = nullptr;
  Index size_ = 0;
  int most_ = kPairs;
  int newest_ = 0;
  int count_ = 0;
  int convex_ = 0;  // The steps in turn along which the function was not concave.
  double scale_ = 1;
};

}  // namespace bdris::detail
