// The default MIMO method: climb f, prove the top, and restart from the proof where it fails.
#pragma once

#include "bdris/detail/mimo/exact_finish.hpp"
#include "bdris/detail/mimo/valley.hpp"

namespace bdris::detail {

constexpr double kNudge = 0.05;       // The random part of a start.
constexpr double kFaintNudge = 1e-3;  // That of a caller's start.
constexpr double kRoughGain = 1e-7;   // The least that single precision can still tell.
constexpr Index kQuickSteps = 64;     // After so many, a climb counts as slow.

template <int K>
bool is_near(const Point<K>& a, const Point<K>& b) {
  return abs2(inner(a.g, b.g)) * abs2(inner(a.w, b.w)) > 0.99;
}

struct Stride {
  double shift;
  double momentum;
  double trust;  // 0 for a plain step, and at most 1.
};

// With many antennas the spectrum is dense, and Polyak's heavy ball takes a third fewer steps.
BDRIS_NOINLINE inline void roll(Beam<kAny>& gradient, Stride stride, Beam<kAny>& z,
                                Beam<kAny>& before) {
  const double length = (1 + stride.momentum) * (1 + 0.9 * stride.trust);
  Beam<kAny>& next = gradient;
  next.normalise();
  z.normalise();
  next.set(length, next.data());
  next.add(1 - length + stride.momentum, z.data());
  next.add(-stride.momentum, before.data());
  before.set(1, z.data());
  z.set(1, next.data());
}

template <int K>
BDRIS_INLINE void advance(const Amplitude<K>& f, const Side<K>& side, Beam<K>& gradient,
                          Stride stride, Beam<K>& z, Beam<K>& before) {
  if constexpr (K == kAny) {
    if (side.antennas >= kMany) {
      roll(gradient, stride, z, before);
      return;
    }
  }
  Beam<K>& next = gradient;
  next.add(-stride.trust * stride.shift * f.mean_pull(side), z.data());
  next.normalise();
  z.set(1 + stride.momentum, next.data());
  z.add(-stride.momentum, before.data());
  before.set(1, next.data());
}

// Normalised gradient steps, g then w. A plain step cannot lower f. Later steps are longer: they
// carry momentum, and drop part of the gradient along the beam, as a shifted power iteration does.
// One that lowers f is taken back. The climb ends early when it closes in on `known`, a top found
// before. False if the iterations run out.
//
// With many antennas it works in single precision for as long as the gains are well above that
// rounding, and counts those amplitudes a little too low.
template <int K>
BDRIS_NOINLINE bool climb(Amplitude<K>& f, double tol, Budget& budget, Point<K>& point,
                          const Point<K>* known) {
  bool is_rough = f.set_rough(true);
  const auto end = [&](bool has_converged) {
    f.set_rough(false);
    return has_converged;
  };
  const Index step_cost = f.rx.cost() + f.tx.cost();
  // Small groups take a smaller shift. These constants gave the fewest steps on Rayleigh links.
  const double shift =
      0.75 - 0.25 * static_cast<double>(f.link.groups()) / static_cast<double>(f.link.elements());
  Beam<K> g = point.g;
  Beam<K> w = point.w;
  Beam<K> g_before = g;
  Beam<K> w_before = w;
  Beam<K> in_g = g;  // The gradients.
  Beam<K> in_w = w;
  f.evaluate(g, w);
  double streak = 0;
  double trust = 1;
  while (budget.spend()) {
    f.interrupt.count(step_cost);
    const Stride stride{shift, streak / (streak + 10), streak > 0 ? trust : 0};
    f.gradient_in_g(g, w, in_g);
    advance(f, f.rx, in_g, stride, g, g_before);
    f.rx.strengths(g, f.p);
    // f is convex and homogeneous in w, so the gradient's length is at most f at its direction.
    f.gradient_in_w(g, w, in_w);
    const double amplitude =
        std::sqrt(in_w.squared_norm() / g.squared_norm()) * (is_rough ? 1 - kRoughAccuracy : 1);
    const double gain = amplitude - point.amplitude;
    const bool may_end = !is_rough || tol > 2 * kRoughGain;
    if (is_rough && (gain > 0 ? gain < kRoughGain * amplitude : streak == 0))
      is_rough = f.set_rough(false);
    f.history.add(std::max(amplitude, point.amplitude));
    if (gain > 0) {
      point.g.set_unit(g);
      point.w.set_unit(in_w);
      point.amplitude = amplitude;
      if (2 * gain <= tol * amplitude && may_end) return end(true);
      if (known && amplitude <= known->amplitude && is_near(point, *known)) return end(true);
      advance(f, f.tx, in_w, stride, w, w_before);
      f.tx.strengths(w, f.q);
      ++streak;
    } else {
      if (streak == 0 && may_end) return end(true);
      g = g_before = point.g;
      w = w_before = point.w;
      f.evaluate(g, w);
      streak = 0;
      trust *= 0.75;
    }
  }
  return end(false);
}

// How far the bound may stay above the amplitude for a point to count as proven. The bound at a
// point is less accurate than f there, hence the allowance.
inline double proof_gap(double tol) {
  return std::max({tol / 2, std::min(100 * tol, 1e-8), 1e-13});
}

template <int K>
bool ascend_one_group(Amplitude<K>& f, const Starts<K>& starts, Certificate<K>& certificate,
                      double tol, Budget& budget, Point<K>& best) {
  // A slow climb must leave iterations for the exact finish, which needs about as many.
  // With many antennas its steps cost far more than the climb's, so the climb gets longer.
  const Index longer = std::min(budget.limit / 2, 4 * (f.link.n_rx + f.link.n_tx));
  Budget first{std::min(budget.limit, std::max<Index>(50, longer))};
  climb<K>(f, tol, first, best, nullptr);
  budget.spent = first.spent;
  certificate.try_at(best);
  return certificate.proves(best, proof_gap(tol)) ||
         finish_exactly(f, starts, certificate, proof_gap(tol), budget, best);
}

// Climbs from beside a start. Zeros in the channels put the start itself on a kink or a saddle of
// f, where a group that a beam misses has no gradient, and would never be aimed.
template <int K>
BDRIS_NOINLINE bool climb_from_beside(Amplitude<K>& f, double tol, Budget& budget, Point<K>& point,
                                      const Point<K>* known, double nudge = kNudge) {
  point.g.add(nudge, f.rx.random.data());
  point.w.add(nudge, f.tx.random.data());
  point.amplitude = 0;
  f.history.end_climb();
  Budget quick{std::min(budget.limit, budget.spent + kQuickSteps), budget.spent};
  const bool converged = climb<K>(f, tol, quick, point, known);
  budget.spent = quick.spent;
  return converged || (budget.spent < budget.limit &&
                       follow_valley(f, tol, budget, point, known ? known->amplitude : 0));
}

template <int K>
bool ascend_many_groups(Amplitude<K>& f, const Starts<K>& starts, Certificate<K>& certificate,
                        double tol, Budget& budget, Point<K>& best) {
  const double gap = proof_gap(tol);
  bool converged = true;
  const auto improves_from = [&](Point<K> point, bool first = false) {
    if (!converged) return false;
    converged = climb_from_beside(f, tol, budget, point, first ? nullptr : &best,
                                  first && starts.are_replaced ? kFaintNudge : kNudge);
    const bool higher = point.amplitude > best.amplitude * (1 + gap);
    if (point.amplitude > best.amplitude) best = std::move(point);
    return higher;
  };
  improves_from(best, true);
  // With many antennas a try costs more than a climb, and seldom proves.
  const bool other_first = std::max(f.link.n_rx, f.link.n_tx) >= kMany;
  if (other_first && !starts.are_replaced) improves_from(starts.other);
  auto restart = certificate.try_at(best);
  if (certificate.proves(best, gap)) return true;
  if (starts.are_replaced) return converged;
  if (!other_first && improves_from(starts.other)) restart = certificate.try_at(best);
  while (!certificate.proves(best, gap) && improves_from(certificate.point_from(restart))) {
    restart = certificate.try_at(best);
  }
  if (!certificate.proves(best, gap)) certificate.try_common_ratio(best);
  return converged || certificate.proves(best, gap);
}

// Improves `best` from the better start. False if the iterations run out.
template <int K>
bool ascend(Amplitude<K>& f, const Starts<K>& starts, Certificate<K>& certificate, double tol,
            Budget& budget, Point<K>& best) {
  if (certificate.proves(best, proof_gap(tol))) return true;
  return f.link.groups() == 1 ? ascend_one_group(f, starts, certificate, tol, budget, best)
                              : ascend_many_groups(f, starts, certificate, tol, budget, best);
}

}  // namespace bdris::detail
