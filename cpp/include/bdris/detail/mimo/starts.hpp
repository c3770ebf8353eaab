// Algorithm 2, first step: its two starts, and the paper's upper bound.
#pragma once

#include "bdris/detail/mimo/amplitude.hpp"

namespace bdris::detail {

// The dominant singular value and vectors of a channel, stored as Link::a is.
template <int K>
Point<K> dominant_pair(Amplitude<K>& f, const Rows<K, K>& h, const Beam<K>& start) {
  Eigenpair<K> right = f.spectrum.estimate_gram(h, start);
  Beam<K> left(h.count());
  project(h, right.vector, left);
  left.normalise();
  return {std::move(left), std::move(right.vector), std::sqrt(right.value)};
}

// The top eigenvector, and a proven bound on its eigenvalue.
template <int K>
Eigenpair<K> top_eigenpair(Amplitude<K>& f, const Hermitian<K>& h, const Beam<K>& start) {
  Eigenpair<K> top = f.spectrum.estimate(h, start);
  f.spectrum.prove(h, top);
  return top;
}

// The dominant pair of the direct link, with a proven bound on its norm.
inline Point<4> direct_start(Amplitude<4>& f) { return dominant_pair(f, f.link.a, f.tx.random); }

// The proof needs a Gram matrix, so this works at the end with fewer antennas.
inline Point<kAny> direct_start(Amplitude<kAny>& f) {
  const AnyRows& a = f.link.a;
  const bool at_receiver = a.count() < a.width();
  AnyRows columns(at_receiver ? a.width() : 0, a.count());
  for (Index j = 0; j < columns.count(); ++j) {
    for (Index i = 0; i < f.link.n_rx; ++i) set_entry(columns[j], i, conj(entry(a[i], j)));
  }
  const AnyRows& rows = at_receiver ? columns : a;
  Hermitian<kAny> h(rows.width(), rows.width());
  gram(rows, h, f.interrupt);
  Eigenpair<kAny> top = top_eigenpair(f, h, (at_receiver ? f.rx : f.tx).random);
  Beam<kAny> image(rows.count());
  project(rows, top.vector, image);
  image.normalise();
  if (at_receiver) {
    image.settle_phase();
    project(a, image, top.vector);
    top.vector.normalise();
    std::swap(top.vector, image);
  }
  return {std::move(image), std::move(top.vector), std::sqrt(top.value)};
}

// The top eigenpair of a side's Gram matrix, which is not formed.
inline Eigenpair<kAny> rough_top(Amplitude<kAny>& f, Side<kAny>& side) {
  Reals ones(f.link.groups());
  std::fill_n(ones.data(), f.link.groups(), 1.0);
  const auto times = [&](const Beam<kAny>& z, Beam<kAny>& out) {
    out.clear();
    side.add_roughly(ones, z, out);
  };
  return f.spectrum.estimate(times, ones.dot(side.traces), side.random, {kRoughAccuracy});
}

template <int K>
struct Starts {
  Point<K> better;
  Point<K> other;
  double direct_norm;       // |A|
  double rx_norm;           // |B|
  double tx_norm;           // |C|
  bool proven = K != kAny;  // Lanczos estimates the last two from below.
  bool surface_is_better = false;
  bool are_replaced = false;  // By a caller's start.

  [[nodiscard]] double upper_bound() const { return direct_norm + rx_norm * tx_norm; }
};

// One start serves the direct link and one the surface. The second is the closed-form optimum of
// a fully connected surface without a direct link. Before a climb it may be rough: very rough where
// the global optimum is found anyway, and with groups close enough to keep the paper's lower bound.
template <int K>
Starts<K> paper_starts(Amplitude<K>& f, bool before_climb) {
  Point<K> top = direct_start(f);
  const bool one_group = f.link.groups() == 1;
  const auto dominant = [&](Side<K>& side) {
    const bool rough = before_climb && side.antennas >= kMany && (!one_group || top.amplitude > 0);
    if constexpr (K == kAny) {
      if (before_climb && side.is_wide()) return rough_top(f, side);
    }
    return f.spectrum.estimate(side.total(), side.random,
                               rough ? Goal{one_group ? 1e-2 : kRoughAccuracy} : Goal{});
  };
  Eigenpair<K> rx = dominant(f.rx);
  Eigenpair<K> tx = dominant(f.tx);
  Starts<K> starts{f.point_at(std::move(top.g), std::move(top.w)),
                   f.point_at(std::move(rx.vector), std::move(tx.vector)), top.amplitude,
                   std::sqrt(rx.value), std::sqrt(tx.value)};
  starts.surface_is_better = starts.other.amplitude > starts.better.amplitude;
  if (starts.surface_is_better) std::swap(starts.better, starts.other);
  return starts;
}

// Replaces the estimates of |B| and |C| by proven bounds.
template <int K>
void prove_norms(Amplitude<K>& f, Starts<K>& starts) {
  const Point<K>& start = starts.surface_is_better ? starts.better : starts.other;
  starts.rx_norm = std::sqrt(top_eigenpair(f, f.rx.total(), start.g).value);
  starts.tx_norm = std::sqrt(top_eigenpair(f, f.tx.total(), start.w).value);
  starts.proven = true;
}

}  // namespace bdris::detail
