// The amplitudes of a precoder, as vectors of unit length.
#pragma once

#include "bdris/detail/design/manifold.hpp"
#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

struct Spheres {
  std::vector<Index> edges;  // The amplitude at which each begins, and at last their number.
  // Then a depth follows for each, and the vector counts as divided by its cosh. That reaches the
  // limit smoothly, and far below it a step changes the power by a factor.
  bool are_balls = false;

  [[nodiscard]] Index count() const { return static_cast<Index>(edges.size()) - 1; }
  [[nodiscard]] Index dimension() const { return edges.back() + (are_balls ? count() : 0); }
};

class Sphere final : public Manifold {
 public:
  // The entries of matrices may pass through 0, and the amplitudes of streams fade towards it.
  Sphere(const Spheres& spheres, bool has_matrices)
      : spheres_(spheres), dimension_(spheres.dimension()), has_matrices_(has_matrices) {}

  [[nodiscard]] Index dimension() const override { return dimension_; }

  void visit(SearchPoint& point, PerSubcarrier& /*channel*/) override {
    for (Index t = 0; t < spheres_.count(); ++t) {
      double* const u = point.amplitudes.data() + spheres_.edges[t];
      const double inverse = 1 / std::sqrt(dot(u, u, size(t)) + 1e-300);
      for (Index i = 0, count = size(t); i < count; ++i) u[i] *= inverse;
    }
    for (Index i = spheres_.edges.back(); i < dimension_; ++i) {  // At 0 a depth has no slope.
      double& depth = point.amplitudes[i];
      depth = std::copysign(std::clamp(std::abs(depth), 1e-6, 300.0), depth);
    }
  }

  // F bends by about 2 u . F' in the amplitude of a served user. Three times that holds them back,
  // so that Theta can adapt before anyone is dropped. One that is being dropped bends F by its
  // slope over itself, which at a high SNR is far more.
  BDRIS_NOINLINE void gradient(const SearchPoint& point, const Derivatives& of_objective,
                               double* slope, double* preconditioner) override {
    const double* const u = point.amplitudes.data();
    const double* const given = of_objective.slopes.data();
    for (Index t = 0; t < spheres_.count(); ++t) {
      const Index first = spheres_.edges[t];
      const Index end = spheres_.edges[t + 1];
      const double outwards = dot(u + first, given + first, size(t));
      const double bend = std::max(6 * std::abs(outwards), of_objective.bend);
      for (Index i = first; i < end; ++i) slope[i] = is_held ? 0 : given[i] - outwards * u[i];
      const double length =
          has_matrices_ ? std::sqrt(dot(slope + first, slope + first, size(t))) : 0;
      for (Index i = first; i < end; ++i) {
        const double own = has_matrices_ ? length : std::abs(slope[i]) / (std::abs(u[i]) + 1e-200);
        preconditioner[i] = 1 / (bend + own + 1e-200);
      }
      if (!spheres_.are_balls) continue;
      const Index i = spheres_.edges.back() + t;
      const double fall = std::tanh(u[i]);  // Of the radius's logarithm.
      slope[i] = is_held ? 0 : -fall * outwards;
      preconditioner[i] = 1 / (of_objective.bend * fall * fall + std::max(outwards, 0.0) +
                               std::abs(slope[i]) + 1e-200);
    }
  }

  void move(const SearchPoint& from, const double* step, SearchPoint& to) override {
    for (Index i = 0; i < dimension_; ++i) to.amplitudes[i] = from.amplitudes[i] + step[i];
  }

  bool is_held = false;

 private:
  [[nodiscard]] Index size(Index t) const { return spheres_.edges[t + 1] - spheres_.edges[t]; }

  const Spheres& spheres_;
  Index dimension_;
  bool has_matrices_;
};

}  // namespace bdris::detail
