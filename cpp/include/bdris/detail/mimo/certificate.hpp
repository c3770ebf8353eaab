// A proven upper bound. Since 2ab <= l a^2 + b^2 / l, f is at most the largest eigenvalue of
//
//     M(l) = [[sum_g l_g B_g B_g^H, A], [A^H, sum_g C_g^H C_g / l_g]]    for any l_g > 0.
#pragma once

#include "bdris/detail/mimo/starts.hpp"

namespace bdris::detail {

// Keeps the smallest bound of those tried, starting from the paper's.
template <int K>
class Certificate {
 public:
  using Stacked = Beam<twice(K)>;  // [g; w]

  Certificate(Objective<K>& f, const Starts<K>& starts)
      : f_(f), shift_(starts.direct_norm / 4), bound_(starts.upper_bound()) {}

  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] bool proves(const Point<K>& point, double gap) const {
    return bound_ <= point.amplitude * (1 + gap);
  }

  // Tries the l that makes a stationary point an eigenvector. Returns the top eigenvector.
  Stacked try_at(const Point<K>& point) {
    f_.evaluate(point.g, point.w);
    const Hermitian<K> upper = f_.rx.weighted(f_.ratio(f_.p, f_.q));
    return try_blocks(upper, f_.tx.weighted(f_.ratio(f_.q, f_.p)));
  }

  Stacked try_all_equal(double l) { return try_blocks(l * f_.rx.total, f_.tx.total / l); }

  // The best common l for this point.
  double common_ratio(const Point<K>& point) {
    f_.evaluate(point.g, point.w);
    return std::sqrt(f_.q.sum() / f_.p.sum());
  }

  Point<K> point_from(const Stacked& z) {
    return f_.evaluate(unit<K>(z.topRows(f_.a.re.rows())), unit<K>(z.bottomRows(f_.a.re.cols())));
  }

 private:
  Stacked try_blocks(const Hermitian<K>& upper, const Hermitian<K>& lower) {
    const Index rows = upper.rows();
    const Index columns = lower.rows();
    Hermitian<twice(K)> m(rows + columns, rows + columns);
    m.template topLeftCorner<K, K>(rows, rows) = upper;
    m.template topRightCorner<K, K>(rows, columns) = f_.a.re + f_.a.im;
    m.template bottomLeftCorner<K, K>(columns, rows) = f_.a_adjoint.re + f_.a_adjoint.im;
    m.template bottomRightCorner<K, K>(columns, columns) = lower;
    // No eigenvalue is below -|A|, so with the shift the largest is also largest in magnitude.
    m.diagonal().array() += shift_;
    const Eigenpair<twice(K)> top = top_eigenpair<twice(K)>(m, f_.pulse);
    bound_ = std::min(bound_, top.value - shift_);
    return top.vector;
  }

  Objective<K>& f_;
  double shift_;
  double bound_;
};

}  // namespace bdris::detail
