// Algorithm 2, first step: its two starts, and the paper's upper bound.
#pragma once

#include "bdris/detail/mimo/objective.hpp"

namespace bdris::detail {

// The dominant singular value and vectors of h.
template <int K>
Point<K> dominant_pair(const typename Link<K>::Antennas& h, Pulse& pulse) {
  const Eigenpair<K> right = top_eigenpair<K>(gram<K>(h, true), pulse);
  const ComplexMatrix<K> matrix{h.real(), h.imag()};
  return {unit<K>(matrix * right.vector), right.vector, std::sqrt(right.value)};
}

template <int K>
struct Starts {
  Point<K> better;  // Its amplitude is the paper's lower bound.
  Point<K> other;
  double direct_norm;  // |A|
  double rx_norm;      // |B|
  double tx_norm;      // |C|

  [[nodiscard]] double upper_bound() const { return direct_norm + rx_norm * tx_norm; }
};

// One start serves the direct link and one the surface. The second is the closed-form optimum of
// a fully connected surface without a direct link.
template <int K>
Starts<K> paper_starts(Objective<K>& f) {
  const Point<K> top = dominant_pair<K>(f.link.a, f.pulse);
  const Eigenpair<K> rx = top_eigenpair<K>(f.rx.total, f.pulse);
  const Eigenpair<K> tx = top_eigenpair<K>(f.tx.total, f.pulse);
  Starts<K> starts{f.evaluate(top.g, top.w), f.evaluate(rx.vector, tx.vector), top.amplitude,
                   std::sqrt(rx.value), std::sqrt(tx.value)};
  if (starts.other.amplitude > starts.better.amplitude) std::swap(starts.better, starts.other);
  return starts;
}

}  // namespace bdris::detail
