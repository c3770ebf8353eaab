// Algorithm 2: the best Theta for the beams, then the dominant singular vectors for that Theta.
#pragma once

#include "bdris/detail/mimo/link_surface.hpp"
#include "bdris/detail/mimo/starts.hpp"

namespace bdris::detail {

// The dominant pair of a channel that was made for the precoder w.
template <int K>
Point<K> best_beams(Amplitude<K>& f, const Rows<K, K>& channel, Beam<K> w) {
  w.add(1e-3, f.tx.random.data());  // In case it is a singular vector, but not the first.
  return dominant_pair(f, channel, w);
}

inline Point<4> singular_pair(Amplitude<4>& /*f*/, const Rows<4, 4>& channel, Point<4> point,
                              BeamFinder find_beam) {
  std::complex<double> h[16];
  for (Index k = 0; k < 16; ++k) h[k] = narrow<double>(conj(entry(channel[k / 4], k % 4)));
  find_beam(h);
  for (Index j = 0; j < 4; ++j) set_entry(point.w.data(), j, widen(h[j]));
  project(channel, point.w, point.g);
  point.amplitude = std::sqrt(point.g.squared_norm());
  point.g.normalise();
  return point;
}

// With many antennas a whole decomposition would take seconds, and Ctrl-C could not stop it.
inline Point<kAny> singular_pair(Amplitude<kAny>& f, const AnyRows& channel,
                                 const Point<kAny>& point, BeamFinder /*find_beam*/) {
  return best_beams(f, channel, point.w);
}

// Stops when an iteration raises the power by a fraction of `tol` or less. Leaves the last Theta
// in `surface`. False if the iterations run out.
template <int K>
bool alternate(Amplitude<K>& f, LinkSurface& surface, BeamFinder find_beam, double tol,
               Budget& budget, Point<K>& point) {
  Rows<K, K> channel(f.link.n_rx, f.link.n_tx);
  double previous = 0;
  while (budget.spend()) {
    surface.steer(f, point);
    surface.channel(f.link, channel, f.interrupt);
    point = singular_pair(f, channel, point, find_beam);
    f.history.add(point.amplitude);
    const double power = point.amplitude * point.amplitude;
    if (power - previous <= tol * previous) return true;
    previous = power;
  }
  return false;
}

}  // namespace bdris::detail
