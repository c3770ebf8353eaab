// Algorithm 1, last step: every mode arrives in phase with the direct link.
#pragma once

#include "bdris/detail/siso/group.hpp"

namespace bdris::detail {

// `head` holds r V and V^T x, and `direct` has unit modulus. Writes the d_k as pairs of reals,
// and returns r Theta x for the Theta that they make.
template <int M, class S>
BDRIS_INLINE Complex<S> align_phases(const Head<M, S>& head, Complex<S> direct, S* d) {
  Complex<S> delivered{};
  BDRIS_UNROLL
  for (int k = 0; k < M; ++k) {
    const Complex<S> path = Complex<S>{head[0][k], head[1][k]} * Complex<S>{head[2][k], head[3][k]};
    const S square = abs2(path);
    Complex<S> phase = direct * Complex<S>{path.re, -path.im};
    if constexpr (M > 1) {  // A single element's path has unit modulus already.
      const S inverse = 1 / square_root(square);
      phase = {phase.re * inverse, phase.im * inverse};
    }
    // Any phase is optimal for a mode that carries nothing; j is neither open nor short circuit.
    const auto carries = square > kNegligible<S>;
    phase = {select(carries, phase.re, S{}), select(carries, phase.im, splat<S>(1))};
    d[2 * k] = phase.re;
    d[2 * k + 1] = phase.im;
    const Complex<S> arriving = phase * path;
    delivered =
        k == 0 ? arriving : Complex<S>{delivered.re + arriving.re, delivered.im + arriving.im};
  }
  return delivered;
}

}  // namespace bdris::detail
