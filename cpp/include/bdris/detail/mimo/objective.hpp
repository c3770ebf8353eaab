// The link with Theta eliminated. For unit beams, the best Theta gives the amplitude
//
//     f(g, w) = |g A w| + sum_g |g B_g| |C_g w|.
#pragma once

#include "bdris/detail/mimo/side.hpp"

namespace bdris::detail {

template <int K>
struct Point {
  Beam<K> g;  // The conjugate of the combiner, as a column.
  Beam<K> w;
  double amplitude;
};

template <int K>
class Objective {
 public:
  Objective(const Link<K>& channels, Pulse& heartbeat)
      : link(channels),
        pulse(heartbeat),
        rx(link.b, link.edges, false),
        tx(link.c, link.edges, true),
        p(link.groups()),
        q(link.groups()),
        ratios(link.groups()) {}

  // Reads the link again.
  void refresh() {
    rx.refresh();
    tx.refresh();
    live = (rx.traces.min(tx.traces) > 0).template cast<double>();
    a = {link.a.real(), link.a.imag()};
    a_adjoint = {a.re.transpose(), -a.im.transpose()};
  }

  // Leaves the strengths of the two beams in p and q.
  Point<K> evaluate(const Beam<K>& g, const Beam<K>& w) {
    rx.strengths(g, p);
    tx.strengths(w, q);
    return {g, w, std::sqrt(abs2(inner<K>(g, a * w))) + (live * (p * q).sqrt()).sum()};
  }

  // l_g = |C_g w| / |g B_g| from (p, q), and 1 / l_g from (q, p). A group that is zero at either
  // end drops out.
  BDRIS_INLINE const Eigen::ArrayXd& ratio(const Eigen::ArrayXd& below,
                                           const Eigen::ArrayXd& above) {
    using P = Pack<double>;
    const Index whole = ratios.size() / kLanes<P> * kLanes<P>;
    for (Index g = 0; g < whole; g += kLanes<P>) {
      store(&ratios[g],
            load<P>(&live[g]) * square_root(load<P>(above.data() + g) / load<P>(below.data() + g)));
    }
    for (Index g = whole; g < ratios.size(); ++g)
      ratios[g] = live[g] * std::sqrt(above[g] / below[g]);
    return ratios;
  }

  // The gradients of f, where p and q hold the strengths of g and w.
  BDRIS_INLINE Beam<K> gradient_in_g(const Beam<K>& g, const Beam<K>& w) {
    return gradient(rx, a * w, g, p, q);
  }
  BDRIS_INLINE Beam<K> gradient_in_w(const Beam<K>& g, const Beam<K>& w) {
    return gradient(tx, a_adjoint * g, w, q, p);
  }

  // The mean eigenvalue of the sum_g l_g P_g in the last gradient, which was on this side.
  [[nodiscard]] BDRIS_INLINE double mean_pull(const Side<K>& side) const {
    return (ratios * side.traces).sum() / static_cast<double>(side.total.rows());
  }

  const Link<K>& link;
  Pulse& pulse;
  Side<K> rx, tx;
  ComplexMatrix<K> a, a_adjoint;
  Eigen::ArrayXd p, q, live, ratios;

 private:
  BDRIS_INLINE Beam<K> gradient(const Side<K>& side, const Beam<K>& direct, const Beam<K>& z,
                                const Eigen::ArrayXd& own, const Eigen::ArrayXd& other) {
    return turned<K>(direct, inner<K>(direct, z)) + side.pull(ratio(own, other), z);
  }
};

// Iterations, shared by every stage of one solve.
struct Budget {
  Index limit;
  Index spent = 0;

  bool spend() {
    if (spent >= limit) return false;
    ++spent;
    return true;
  }
};

}  // namespace bdris::detail
