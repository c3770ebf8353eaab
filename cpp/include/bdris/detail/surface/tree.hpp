// The stored form of a forest: its susceptances b = z0 B, with Theta = 2 inv(I + jb) - I.
//
// Elements are listed parents first. Node k's parent lies steps[k] places before it, and a root has
// the step 0 and the edge 0.
#pragma once

#include "bdris/detail/linalg/beam.hpp"

namespace bdris::detail {

template <class S>
struct Node {
  S own;   // b_kk
  S edge;  // b_kp, for the parent p.
};

template <class S>
BDRIS_INLINE Complex<S> times_minus_j(Complex<S> z) {
  return {z.im, -z.re};
}

template <class S>
BDRIS_INLINE Complex<double> take_lane(const Complex<S>& z, int lane) {
  return {get_lane(z.re, lane), get_lane(z.im, lane)};
}

template <class S>
BDRIS_INLINE void put_lane(Complex<S>& z, int lane, Complex<double> value) {
  set_lane(z.re, lane, value.re);
  set_lane(z.im, lane, value.im);
}

// Elimination from the leaves fills nothing in. A pivot's real part is 1 plus positive terms, so
// rounding amounts to a slightly different lossless tree, however large b is.
template <class S>
class TreeProduct {
 public:
  // y = Theta x, for n nodes that make whole trees.
  BDRIS_NOINLINE void scatter(const Index* steps, const Node<S>* b, Index n, const Complex<S>* x,
                              Complex<S>* y) {
    Complex<S>* const pivots = scratch_.get(2 * n);
    Complex<S>* const z = pivots + n;
    for (Index k = 0; k < n; ++k) {
      pivots[k] = {splat<S>(1), b[k].own};
      z[k] = x[k];
    }
    for (Index k = n - 1; k >= 0; --k) {
      const Index p = k - steps[k];
      const S edge = b[k].edge;
      const S share = 1 / abs2(pivots[k]);  // The next pivot waits for this, and for little else.
      const Complex<S> own = z[k] * scaled(conj(pivots[k]), share);
      const Complex<S> ratio = scaled(scaled(conj(pivots[k]), edge), share);
      pivots[p] = plus_scaled(pivots[p], edge, ratio);
      z[p] = plus_scaled(z[p], edge, times_minus_j(own));
      pivots[k] = times_minus_j(ratio);
      z[k] = own;
    }
    for (Index k = 0; k < n; ++k) {
      z[k] = plus_product(z[k], pivots[k], z[k - steps[k]]);
      y[k] = {2 * z[k].re - x[k].re, 2 * z[k].im - x[k].im};
    }
  }

 private:
  Scratch<Complex<S>> scratch_;
};

}  // namespace bdris::detail
