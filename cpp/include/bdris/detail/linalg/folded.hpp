// A Hermitian matrix folded into the real matrix Re H + Im H, column after column.
//
// One part is symmetric and the other antisymmetric, so the sum holds both in half the numbers,
// and z^H H z is the dot product with the folded z z^H.
#pragma once

#include "bdris/detail/linalg/matrix.hpp"

namespace bdris::detail {

template <int K>
using Folded = Values<Quad, K * K / kQuad>;

// The sum of z z^H over `count` rows z.
BDRIS_INLINE void fold_gram(Source rows, Index count, Index size, Quad* out) {
  for (Index first = 0; first < size; first += 4) {
    for (Index i = 0; i < size; i += kQuad) {
      const auto sums = tile_product(rows.at(0, first), rows.at(0, i), count);
      BDRIS_UNROLL
      for (int j = 0; j < 4; ++j) out[((first + j) * size + i) / kQuad] = sums[j].re + sums[j].im;
    }
  }
}

// z z^H
template <int K>
BDRIS_INLINE void fold_outer(const Beam<K>& z, Quad* out) {
  const Index packs = z.packs();
  for (Index j = 0; j < packs * kQuad; ++j) {
    const Entries by = spread(entry(z.data(), j));
    for (Index p = 0; p < packs; ++p) {
      *out++ = mul_add(z[p].re + z[p].im, by.re, (z[p].im - z[p].re) * by.im);
    }
  }
}

// Calls put(j, p, a, b) with pack p of column j of the folded matrix, and of its transpose.
template <class Put>
BDRIS_INLINE void with_transpose(const Quad* folded, Index size, const Put& put) {
  const Index packs = size / kQuad;
  for (Index q = 0; q < packs; ++q) {
    for (Index p = 0; p < packs; ++p) {
      const auto mirrored = transposed_tile(folded + p * size + q, size);
      BDRIS_UNROLL
      for (int i = 0; i < kQuad; ++i) {
        put(q * kQuad + i, p, folded[q * size + i * packs + p], mirrored[i]);
      }
    }
  }
}

BDRIS_INLINE void unfold(const Quad* folded, Index size, Target out) {
  with_transpose(folded, size, [out](Index j, Index p, Quad a, Quad b) {
    out[j][p] = {0.5 * (a + b), 0.5 * (a - b)};
  });
}

}  // namespace bdris::detail
