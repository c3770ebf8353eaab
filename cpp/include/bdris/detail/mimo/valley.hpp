// The end of a slow climb.
//
// Antennas that are coupled only weakly leave phases on which f hardly depends. Gradient steps
// creep along that valley. Quasi-Newton steps follow it, and a plain step after each returns to its
// floor.
#pragma once

#include <vector>

#include "bdris/detail/linalg/quasi_newton.hpp"
#include "bdris/detail/mimo/amplitude.hpp"

namespace bdris::detail {

// The real numbers of g and then of w.
template <int K>
void flatten(const Point<K>& point, double* out) {
  for (const Beam<K>* z : {&point.g, &point.w})
    out = std::copy_n(reinterpret_cast<const double*>(z->data()), 2 * kQuad * z->packs(), out);
}

// Takes a plain step from `place`, and leaves the point there and the slope of log f.
template <int K>
BDRIS_NOINLINE void settle(Amplitude<K>& f, double* place, Point<K>& point, double* slope) {
  const double* from = place;
  for (Beam<K>* z : {&point.g, &point.w}) {
    std::copy_n(from, 2 * kQuad * z->packs(), reinterpret_cast<double*>(z->data()));
    from += 2 * kQuad * z->packs();
    z->normalise();
  }
  Point<K> gradient = point;
  f.evaluate(point.g, point.w);
  f.gradient_in_g(point.g, point.w, gradient.g);
  point.g.set_unit(gradient.g);
  f.rx.strengths(point.g, f.p);
  f.gradient_in_w(point.g, point.w, gradient.w);
  point.w.set_unit(gradient.w);

  point.amplitude = f.evaluate(point.g, point.w);
  f.gradient_in_g(point.g, point.w, gradient.g);
  f.gradient_in_w(point.g, point.w, gradient.w);
  for (const auto& [to, z] : {std::pair{&gradient.g, &point.g}, std::pair{&gradient.w, &point.w}}) {
    to->set(1 / point.amplitude, to->data());
    to->add(-1, z->data());
  }
  flatten(point, place);
  flatten(gradient, slope);
}

// Ends when two steps in turn gain at most `tol` of the power, or so little that the amplitude
// `rival` is out of reach. False if the iterations run out.
template <int K>
BDRIS_NOINLINE bool follow_valley(Amplitude<K>& f, double tol, Budget& budget, Point<K>& point,
                                  double rival) {
  const Index size = 2 * kQuad * (point.g.packs() + point.w.packs());
  std::vector<double> vectors(static_cast<std::size_t>(6 * size), 1.0);
  double* place = vectors.data();
  double* slope = place + size;
  double* next_place = place + 2 * size;
  double* next_slope = place + 3 * size;
  double* const step = place + 4 * size;
  const double* const ones = place + 5 * size;
  QuasiNewton memory;
  memory.reset(size);
  flatten(point, place);
  settle(f, place, point, slope);
  Point<K> trial = point;
  double length = 1;
  for (int slow = 0; slow < 2;) {
    memory.direction(slope, ones, step);
    length = std::min(length, 0.5 / std::sqrt(dot(step, step, size) + 1e-300));
    if (!(length * dot(slope, step, size) > 1e-15)) break;
    if (!budget.spend()) return false;
    f.interrupt.count(2 * (f.rx.cost() + f.tx.cost()));
    std::copy_n(place, size, next_place);
    add_scaled(length, step, next_place, size);
    settle(f, next_place, trial, next_slope);
    const double gain = trial.amplitude - point.amplitude;
    f.history.add(std::max(trial.amplitude, point.amplitude));
    length = gain > 0 ? 1 : length / 3;
    if (!(gain > 0)) continue;
    const double least = std::max(tol / 2 * trial.amplitude, (rival - trial.amplitude) / kPatience);
    slow = gain <= least ? slow + 1 : 0;
    for (Index i = 0; i < size; ++i) step[i] = next_place[i] - place[i];
    memory.remember(step, slope, next_slope, ones);
    std::swap(place, next_place);
    std::swap(slope, next_slope);
    std::swap(point, trial);
  }
  return true;
}

}  // namespace bdris::detail
