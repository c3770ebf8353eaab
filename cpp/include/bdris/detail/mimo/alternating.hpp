// Algorithm 2: the best Theta for the beams, then the dominant singular vectors for that Theta.
#pragma once

#include "bdris/detail/mimo/link_surface.hpp"
#include "bdris/detail/mimo/starts.hpp"

namespace bdris::detail {

// Stops when an iteration raises the power by a fraction of `tol` or less. Leaves the last Theta
// in `surface`. False if the iterations run out.
template <int K>
bool alternate(Objective<K>& f, LinkSurface<K>& surface, Index n_tx, double tol, Budget& budget,
               Point<K>& point) {
  double previous = 0;
  while (budget.spend()) {
    f.pulse.count(32 * (f.link.b.size() + f.link.c.size()));
    surface.steer(f, point);
    point = dominant_pair<K>(surface.channel(f.link, n_tx), f.pulse);
    const double power = point.amplitude * point.amplitude;
    if (power - previous <= tol * previous) return true;
    previous = power;
  }
  return false;
}

}  // namespace bdris::detail
