// The global optimum of a fully connected surface.
//
// With one group, the minimum over l of the largest eigenvalue of M(l) equals the maximum of f.
// That eigenvalue is convex in log l, with the slope l |g B|^2 - |C w|^2 / l at its eigenvector.
#pragma once

#include <optional>

#include "bdris/detail/mimo/certificate.hpp"

namespace bdris::detail {

// The slope as a bilinear form.
template <int K>
double slope(const Objective<K>& f, double l, const Beam<twice(K)>& y, const Beam<twice(K)>& z) {
  const Index rows = f.rx.total.rows();
  const Index columns = f.tx.total.rows();
  return l * inner<K>(y.topRows(rows), unpack<K>(f.rx.total) * z.topRows(rows)).re -
         inner<K>(y.bottomRows(columns), unpack<K>(f.tx.total) * z.bottomRows(columns)).re / l;
}

// The combination with zero slope of eigenvectors from either side of the minimum. Where the top
// eigenvalue is multiple, neither is optimal by itself.
template <int K>
Beam<twice(K)> level_combination(const Objective<K>& f, double l, const Beam<twice(K)>& falling,
                                 Beam<twice(K)> rising) {
  rising = turned<twice(K)>(rising, inner<twice(K)>(rising, falling));
  const double a = slope(f, l, falling, falling);
  const double b = slope(f, l, falling, rising);
  const double c = slope(f, l, rising, rising);
  if (a >= 0) return falling;
  if (c <= 0) return rising;
  const double root = std::sqrt(b * b - a * c);
  const double far = b > 0 ? b + root : c;
  const double near = b > 0 ? -a : root - b;
  return (far * falling + near * rising) / (far + near);
}

// Bisects on log l until the bound meets `best`. False if the iterations run out first.
template <int K>
bool finish_exactly(Objective<K>& f, const Starts<K>& starts, Certificate<K>& certificate,
                    double gap, Budget& budget, Point<K>& best) {
  // Outside this range, one diagonal block of M alone exceeds the paper's bound.
  double low = 2 * std::log(starts.tx_norm) - std::log(2 * starts.upper_bound());
  double high = std::log(2 * starts.upper_bound()) - 2 * std::log(starts.rx_norm);
  std::optional<Beam<twice(K)>> falling;
  std::optional<Beam<twice(K)>> rising;
  while (!certificate.proves(best, gap) && high - low > 1e-12) {
    if (!budget.spend()) return false;
    const double middle = (low + high) / 2;
    const double l = std::exp(middle);
    Beam<twice(K)> z = certificate.try_all_equal(l);
    const bool rises = slope(f, l, z, z) > 0;
    (rises ? high : low) = middle;
    (rises ? rising : falling) = z;
    if (falling && rising) z = level_combination(f, l, *falling, *rising);
    const Point<K> point = certificate.point_from(z);
    if (point.amplitude > best.amplitude) best = point;
  }
  return true;
}

}  // namespace bdris::detail
