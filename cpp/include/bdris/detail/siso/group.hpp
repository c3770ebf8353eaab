// The channels of one group, r = h_RI and x = h_IT, as four real columns: Re r, Im r, Re x, Im x.
#pragma once

#include "bdris/detail/simd/caches.hpp"
#include "bdris/detail/simd/summation.hpp"

namespace bdris::detail {

// The first M <= 4 elements; head[c][i] is entry i of column c.
template <int M, class S>
using Head = Array<Array<S, M>, 4>;

// An M x M matrix; basis[k] is column k.
template <int M, class S>
using Basis = Array<Array<S, M>, M>;

// The elements after the fourth, in `rows` packs per column. If S is P, each lane is a group of
// its own. If S is a scalar, the lanes are consecutive elements of one group.
template <class S, class P>
struct Tail {
  P* r;
  P* x;
  Index rows;
  // Memory that is needed next. Each pass over the tail asks for one part, two packs for a row, so
  // that a batch beyond the caches is read while the arithmetic goes on.
  Array<const void*, 4> soon;

  BDRIS_INLINE void ask_ahead(int part, Index row) const {
    // An element takes eight packs in the solve, and `soon` as many. The first cache has 32 KiB.
    const bool large = 16 * (rows + 4) * Index{sizeof(P)} >= 32768;
    prefetch_lines(soon[part], row, 2 * sizeof(P), large);
  }

  [[nodiscard]] BDRIS_INLINE P& at(int column, Index row) const {
    P* vector = column < 2 ? r : x;  // Named: GCC 12's UBSan miscompiles (c ? r : x)[i].
    return vector[2 * row + column % 2];
  }

  [[nodiscard]] BDRIS_INLINE Array<S, 4> squared_norms() const {
    return sum_terms<S, P, 4>(rows, [tail = *this](Array<P, 4>& sums, Index i) {
      BDRIS_UNROLL
      for (int c = 0; c < 4; ++c) sums[c] = mul_add(tail.at(c, i), tail.at(c, i), sums[c]);
    });
  }

  void scale(const Array<S, 2>& factors) const {
    for (Index i = 0; i < rows; ++i) {
      for (int c = 0; c < 4; ++c) at(c, i) *= factors[c / 2];
    }
  }
};

// The tail of a group of at most four elements.
template <class S>
struct NoTail {
  void scale(const Array<S, 2>& /*factors*/) const {}
};

// Entry (i, j) of the paper's A = Re(r^H r) - Re(x x^H).
template <int M, class S>
BDRIS_INLINE S imbalance(const Head<M, S>& h, int i, int j) {
  return mul_add(h[0][i], h[0][j], h[1][i] * h[1][j]) -
         mul_add(h[2][i], h[2][j], h[3][i] * h[3][j]);
}

}  // namespace bdris::detail
