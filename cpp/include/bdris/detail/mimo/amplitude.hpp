// The link with Theta eliminated. For unit beams, the best Theta gives the amplitude
//
//     f(g, w) = |g A w| + sum_g |g B_g| |C_g w|.
#pragma once

#include "bdris/detail/linalg/lanczos.hpp"
#include "bdris/detail/linalg/squaring.hpp"
#include "bdris/detail/mimo/history.hpp"
#include "bdris/detail/mimo/side.hpp"

namespace bdris::detail {

template <int K>
struct Point {
  Beam<K> g;  // The conjugate of the combiner, as a column.
  Beam<K> w;
  double amplitude;
};

template <int K>
class Amplitude {
 public:
  Amplitude(const Link<K>& channels, InterruptCheck& heartbeat)
      : link(channels),
        interrupt(heartbeat),
        spectrum(interrupt),
        rx(link.b, link.n_rx, link.edges, interrupt),
        tx(link.c, link.n_tx, link.edges, interrupt),
        p(link.groups()),
        q(link.groups()),
        live_(link.groups()),
        ratios_(link.groups()),
        received_(link.n_rx),
        packs_((link.groups() + kQuad - 1) / kQuad) {}

  // Reads the link again.
  void refresh() {
    rx.refresh();
    tx.refresh();
    for (Index g = 0; g < link.groups(); ++g)
      live_[g] = rx.traces[g] > 0 && tx.traces[g] > 0 ? 1 : 0;
  }

  // Works in single precision where that pays, or stops doing so. Returns whether it does.
  bool set_rough(bool is_wanted) {
    rx.is_rough = is_wanted && rx.has_rough();
    tx.is_rough = is_wanted && tx.has_rough();
    return rx.is_rough || tx.is_rough;
  }

  // g A w
  Complex<double> direct(const Beam<K>& g, const Beam<K>& w) {
    project(link.a, w, received_);
    return inner(g, received_);
  }

  // Leaves the strengths of the two beams in p and q.
  BDRIS_NOINLINE double evaluate(const Beam<K>& g, const Beam<K>& w) {
    rx.strengths(g, p);
    tx.strengths(w, q);
    Quad sum{};
    for (Index k = 0; k < packs_; ++k) {
      sum = mul_add(live_.quads()[k], square_root(p.quads()[k] * q.quads()[k]), sum);
    }
    return std::sqrt(abs2(direct(g, w))) + sum_lanes(sum);
  }

  Point<K> point_at(Beam<K> g, Beam<K> w) {
    const double amplitude = evaluate(g, w);
    return {std::move(g), std::move(w), amplitude};
  }

  // l_g = |C_g w| / |g B_g| from (p, q), and 1 / l_g from (q, p). A group that is zero at either
  // end drops out.
  BDRIS_INLINE const Reals& ratio(const Reals& below, const Reals& above) {
    for (Index k = 0; k < packs_; ++k) {
      ratios_.quads()[k] = live_.quads()[k] * square_root(above.quads()[k] / below.quads()[k]);
    }
    return ratios_;
  }

  // The gradients of f. Each side's last strengths, in p and q, must be those of g and w.
  BDRIS_INLINE void gradient_in_g(const Beam<K>& g, const Beam<K>& w, Beam<K>& out) {
    project(link.a, w, out);
    out.turn(inner(out, g));
    rx.add_pull(ratio(p, q), g, out);
  }
  BDRIS_INLINE void gradient_in_w(const Beam<K>& g, const Beam<K>& w, Beam<K>& out) {
    combine(link.a, g, out);
    out.turn(inner(out, w));
    tx.add_pull(ratio(q, p), w, out);
  }

  // The mean eigenvalue of the sum_g l_g P_g in the last gradient, which was on this side.
  [[nodiscard]] BDRIS_INLINE double mean_pull(const Side<K>& side) const {
    return ratios_.dot(side.traces) / static_cast<double>(K == kAny ? side.antennas : K);
  }

  const Link<K>& link;
  InterruptCheck& interrupt;
  History history;
  std::conditional_t<K == kAny, Lanczos, Squaring> spectrum;
  Side<K> rx, tx;
  Reals p, q;

 private:
  Reals live_, ratios_;
  Beam<K> received_;
  Index packs_;
};

// Iterations, shared by every stage of one solve.
struct Budget {
  Index limit;
  Index spent = 0;
  bool ran_out = false;

  bool spend() {
    ran_out = spent >= limit;
    spent += ran_out ? 0 : 1;
    return !ran_out;
  }
};

}  // namespace bdris::detail
