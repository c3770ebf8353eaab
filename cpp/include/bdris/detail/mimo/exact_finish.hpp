// The global optimum of a fully connected surface.
//
// With one group, the minimum over l of the largest eigenvalue of M(l) equals the maximum of f.
// That eigenvalue is convex in log l, with the slope l |g B|^2 - |C w|^2 / l at its eigenvector.
#pragma once

#include "bdris/detail/mimo/certificate.hpp"

namespace bdris::detail {

// The slope as a bilinear form, of the halves of two stacked vectors.
template <int K>
BDRIS_NOINLINE double slope(Amplitude<K>& f, double l, const Point<K>& y, const Point<K>& z) {
  Point<K> pulled = z;
  multiply(f.rx.total(), z.g, pulled.g, f.interrupt);
  multiply(f.tx.total(), z.w, pulled.w, f.interrupt);
  return l * inner(y.g, pulled.g).re - inner(y.w, pulled.w).re / l;
}

// The combination with zero slope of eigenvectors from either side of the minimum. Where the top
// eigenvalue is multiple, neither is optimal by itself.
template <int K>
Beam<2 * K> level_combination(Amplitude<K>& f, const Certificate<K>& certificate, double l,
                              const Beam<2 * K>& falling, Beam<2 * K> rising) {
  rising.turn(inner(rising, falling));
  const Point<K> down = certificate.split(falling);
  const Point<K> up = certificate.split(rising);
  const double a = slope(f, l, down, down);
  const double b = slope(f, l, down, up);
  const double c = slope(f, l, up, up);
  if (a >= 0) return falling;
  if (c <= 0) return rising;
  const double root = std::sqrt(b * b - a * c);
  const double of_falling = b > 0 ? b + root : c;
  const double of_rising = b > 0 ? -a : root - b;
  rising.set(of_rising / (of_falling + of_rising), rising.data());
  rising.add(of_falling / (of_falling + of_rising), falling.data());
  return rising;
}

// Bisects on log l until the bound meets `best`. False if the iterations run out first.
template <int K>
bool finish_exactly(Amplitude<K>& f, const Starts<K>& starts, Certificate<K>& certificate,
                    double gap, Budget& budget, Point<K>& best) {
  certificate.try_papers(true);
  // Outside this range, one diagonal block of M alone exceeds the paper's bound.
  double low = 2 * std::log(starts.tx_norm) - std::log(2 * starts.upper_bound());
  double high = std::log(2 * starts.upper_bound()) - 2 * std::log(starts.rx_norm);
  Beam<2 * K> falling;
  Beam<2 * K> rising;
  bool has_fallen = false;
  bool has_risen = false;
  while (!certificate.proves(best, gap) && high - low > 1e-12) {
    if (!budget.spend()) return false;
    const double middle = (low + high) / 2;
    const double l = std::exp(middle);
    Beam<2 * K> z = certificate.try_all_equal(l);
    const Point<K> halves = certificate.split(z);
    const bool rises = slope(f, l, halves, halves) > 0;
    (rises ? high : low) = middle;
    (rises ? rising : falling) = z;
    (rises ? has_risen : has_fallen) = true;
    if (has_fallen && has_risen) z = level_combination(f, certificate, l, falling, rising);
    const Point<K> point = certificate.point_from(z);
    if (point.amplitude > best.amplitude) best = point;
    f.history.add(best.amplitude);
  }
  return true;
}

}  // namespace bdris::detail
