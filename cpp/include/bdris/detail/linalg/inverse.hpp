// Inverses by Gauss-Jordan elimination, in place.
//
// The real part of each pivot is kept at `least` or above, so the Hermitian part of the matrix
// should be at least `least` times I: then that only mends rounding, and no rows need to be
// exchanged.
#pragma once

#include "bdris/detail/linalg/dense.hpp"

namespace bdris::detail {

// The step for pivot k, on the rows from `first` to `last`.
BDRIS_INLINE void eliminate_column(Target m, Index packs, Index k, Index first, Index last,
                                   double least) {
  Complex<double> pivot = entry(m[k], k);
  pivot.re = std::max(pivot.re, least);
  // Column k changes by arithmetic on whole packs, since a load must wait for a narrower store.
  Quad unit{};
  for (int lane = 0; lane < kQuad; ++lane) set_lane(unit, lane, lane == k % kQuad ? 1 : 0);
  const Quad others = 1 - unit;
  const Index own = pack_of(k);
  Entries* const from = m[k];
  from[own] = {mul_add(from[own].re, others, unit), from[own].im * others};
  const Entries inverse = spread(scaled(conj(pivot), 1 / abs2(pivot)));
  for (Index p = 0; p < packs; ++p) from[p] = from[p] * inverse;
  for (Index i = first; i < last; ++i) {
    if (i == k) continue;
    Entries* const to = m[i];
    const Entries by = spread(scaled(entry(to, k), -1));
    to[own] = scaled(to[own], others);
    for (Index p = 0; p < packs; ++p) to[p] = plus_product(to[p], fetch(from[p]), by);
  }
}

BDRIS_NOINLINE inline void invert(Target m, Index size, double least, InterruptCheck& interrupt) {
  for (Index k = 0; k < size; ++k) {
    eliminate_column(m, packs_for(size), k, 0, size, least);
    interrupt.count(size * size);
  }
}

// A small row-major matrix in each lane, whose pivots are far from zero.
template <int Size>
BDRIS_INLINE void invert_each(Entries* m) {
  BDRIS_UNROLL
  for (int k = 0; k < Size; ++k) {
    Entries* const from = m + k * Size;
    const Entries inverse = scaled(conj(from[k]), 1 / abs2(from[k]));
    from[k] = spread({1, 0});
    for (int j = 0; j < Size; ++j) from[j] = from[j] * inverse;
    for (int i = 0; i < Size; ++i) {
      if (i == k) continue;
      const Entries by = scaled(std::exchange(m[i * Size + k], Entries{}), -1);
      for (int j = 0; j < Size; ++j) m[i * Size + j] = plus_product(m[i * Size + j], by, from[j]);
    }
  }
}

// Several pivots at a time, so that most of the work is products, which threads can share. That
// loses more digits where m is nearly singular. Its rows are padded with zeros.
BDRIS_NOINLINE inline void invert_in_panels(Target m, Index size, double least,
                                            InterruptCheck& interrupt) {
  constexpr Index kPanel = 8;
  if (size < 3 * kPanel) return invert(m, size, least, interrupt);
  const Index packs = packs_for(size);
  for (Index first = 0; first < size; first += kPanel) {
    const Index count = std::min(kPanel, size - first);
    for (Index k = first; k < first + count; ++k)
      eliminate_column(m, packs, k, first, first + count, least);
    in_pieces(
        interrupt, padded(size) / 4, 4 * count * size, [=](Index begin, Index end, auto& own) {
          Rows<4, kPanel> factors;
          for (Index row = 4 * begin; row < 4 * end; row += 4) {
            if (row >= first && row < first + kPanel) continue;
            for (Index j = 0; j < 4; ++j) {
              for (Index p = 0; p < packs_for(count); ++p)
                factors[j][p] = scaled(std::exchange(m.at(row + j, first).data[p], Entries{}), -1);
            }
            product_rows<4, true>(factors.source(), source_of(m.at(first, 0)), count, 0, packs,
                                  m.at(row, 0));
          }
          own.count(4 * (end - begin) * count * size);
        });
  }
}

}  // namespace bdris::detail
