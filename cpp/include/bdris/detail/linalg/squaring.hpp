// Top eigenpairs at a small fixed size, by repeated squaring: h^(2^k) tends to a projector.
//
// That is a few small products where a full solver is a long scalar chain, it is safe at a multiple
// eigenvalue, and the traces bound the eigenvalue from above wherever it stops. The interface is
// that of Lanczos, but there is no use for a start, and every estimate is a bound already.
#pragma once

#include "bdris/detail/linalg/folded.hpp"

namespace bdris::detail {

class Squaring {
 public:
  explicit Squaring(InterruptCheck& interrupt) : interrupt_(interrupt) {}

  // No eigenvalue may be larger in magnitude than the top one.
  template <int K>
  Eigenpair<K> estimate(const Hermitian<K>& h, const Beam<K>& /*start*/, Goal /*goal*/ = {}) {
    Folded<K> power(0);
    Quad peak{};
    for (int i = 0; i < K * K / kQuad; ++i) {
      power[i] = h[0][i].re + h[0][i].im;
      peak = larger(peak, magnitude(power[i]));
    }
    const double scale = largest_lane(peak);
    Eigenpair<K> top{K * scale, Beam<K>()};
    if (scale >= 1e-280) {
      for (Quad& part : power) part *= 1 / scale;
      top = converge<K>(power);
      top.value *= scale;
    }
    top.vector.normalise();
    return top;
  }

  // Of the sum of z z^H over the rows z.
  template <int K>
  Eigenpair<K> estimate_gram(const Rows<K, K>& m, const Beam<K>& start) {
    Hermitian<K> h;
    gram(m, h, interrupt_);
    return estimate(h, start);
  }

  template <int K>
  static void prove(const Hermitian<K>& /*h*/, Eigenpair<K>& /*top*/) {}

 private:
  template <int K>
  Eigenpair<K> converge(Folded<K>& power) {
    Array<double, 56> traces;  // After 56 squarings, no gap that a double can hold is left.
    std::size_t count = 0;
    while (count < traces.size()) {
      const double trace = traces[count++] = square<K>(power);
      if (count > 1 && trace > 1 - 1e-8) break;
    }
    interrupt_.count(K * K * K * static_cast<Index>(count));
    Eigenpair<K> top{1, Beam<K>()};
    while (count > 0) top.value = std::sqrt(top.value * traces[--count]);

    Hermitian<K> projector;
    unfold(power.data(), K, projector.target());
    int column = 0;
    for (int j = 1; j < K; ++j) {
      if (entry(projector[j], j).re > entry(projector[column], column).re) column = j;
    }
    top.vector.set(1, projector[column]);
    return top;
  }

  // Replaces h by h^2 over its trace, and returns that trace.
  template <int K>
  static BDRIS_INLINE double square(Folded<K>& h) {
    constexpr int kPacks = K / kQuad;
    Array<Quad, K * kPacks> old;
    Array<Quad, K * kPacks> re;  // Twice the real and the imaginary part.
    Array<Quad, K * kPacks> im;
    Array<Quad, 4> squares{};
    with_transpose(h.data(), K, [&](Index j, Index p, Quad a, Quad b) {
      old[j * kPacks + p] = a;
      re[j * kPacks + p] = a + b;
      im[j * kPacks + p] = a - b;
      squares[j % 4] = mul_add(a, a, squares[j % 4]);
    });
    const double trace = sum_lanes((squares[0] + squares[1]) + (squares[2] + squares[3]));
    const auto at = [&](int row, int column) {
      return splat<Quad>(get_lane(old[column * kPacks + row / kQuad], row % kQuad));
    };
    BDRIS_UNROLL_FOUR
    for (int j = 0; j < K; ++j) {
      BDRIS_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        Quad by_re = re[p] * at(0, j);
        Quad by_im = im[p] * at(j, 0);
        BDRIS_UNROLL
        for (int k = 1; k < K; ++k) {
          by_re = mul_add(re[k * kPacks + p], at(k, j), by_re);
          by_im = mul_add(im[k * kPacks + p], at(j, k), by_im);
        }
        h[j * kPacks + p] = (by_re + by_im) * (0.5 / trace);
      }
    }
    return trace;
  }

  InterruptCheck& interrupt_;
};

}  // namespace bdris::detail
