// The amplitudes of a precoder, as a vector of unit length.
#pragma once

#include "bdris/detail/design/manifold.hpp"
#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

class Sphere final : public Manifold {
 public:
  // The entries of matrices may pass through 0, and the amplitudes of streams fade towards it.
  Sphere(Index count, bool has_matrices) : count_(count), has_matrices_(has_matrices) {}

  [[nodiscard]] Index dimension() const override { return count_; }

  void visit(SearchPoint& point, PerSubcarrier& /*channel*/) override {
    double* const u = point.amplitudes.data();
    const double inverse = 1 / std::sqrt(dot(u, u, count_) + 1e-300);
    for (Index i = 0; i < count_; ++i) u[i] *= inverse;
  }

  // F bends by about 2 u . F' in the amplitude of a served user. Three times that holds them back,
  // so that Theta can adapt before anyone is dropped. One that is being dropped bends F by its
  // slope over itself, which at a high SNR is far more.
  BDRIS_NOINLINE void gradient(const SearchPoint& point, const Derivatives& of_objective,
                               double* slope, double* preconditioner) override {
    const double* const u = point.amplitudes.data();
    const double outwards = dot(u, of_objective.slopes.data(), count_);
    for (Index i = 0; i < count_; ++i)
      slope[i] = is_held ? 0 : of_objective.slopes[i] - outwards * u[i];
    const double length = has_matrices_ ? std::sqrt(dot(slope, slope, count_)) : 0;
    for (Index i = 0; i < count_; ++i) {
      const double own = has_matrices_ ? length : std::abs(slope[i]) / (std::abs(u[i]) + 1e-200);
      preconditioner[i] = 1 / (6 * std::abs(outwards) + own + 1e-200);
    }
  }

  void move(const SearchPoint& from, const double* step, SearchPoint& to) override {
    for (Index i = 0; i < count_; ++i) to.amplitudes[i] = from.amplitudes[i] + step[i];
  }

  bool is_held = false;

 private:
  Index count_;
  bool has_matrices_;
};

}  // namespace bdris::detail
