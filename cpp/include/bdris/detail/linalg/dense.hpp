// Products, transposes and inverses of matrices of any size, down to 1 x 1.
//
// Unlike those of matrix.hpp, these write only the rows that they are asked for, so they serve
// blocks that follow each other without padding. Columns are still padded with zeros.
#pragma once

#include "bdris/detail/linalg/matrix.hpp"

namespace bdris::detail {

BDRIS_INLINE Source source_of(Target m) { return {m.data, m.stride}; }

// A matrix of zeros, in the memory that it had if that is enough.
BDRIS_NOINLINE inline Target zeros(AnyRows& m, Index count, Index width) {
  m.resize(count, width);
  m.clear();
  return m.target();
}

// Rows and columns up to `size`, with their padding.
inline void clear_square(Target m, Index size) {
  for (Index a = 0; a < padded(size); ++a) {
    for (Index p = 0; p < packs_for(size); ++p) m[a][p] = Entries{};
  }
}

struct Product {
  Index rows;
  Index terms;
  Index columns;
};

// The first `Count` rows of x y, in packs [begin, end).
template <int Count>
BDRIS_INLINE void product_rows(Source x, Source y, Index terms, Index begin, Index end,
                               Target out) {
  for (Index p = begin; p < end; ++p) {
    Array<Entries, Count> sums{};
    const Entries* from = y[0] + p;
    const auto add_term = [&](const Entries* factors, Index lane) {
      const Entries z = fetch(*from);
      BDRIS_UNROLL
      for (int j = 0; j < Count; ++j)
        sums[j] = plus_product(sums[j], spread(entry(factors + j * x.stride, lane)), z);
      from += y.stride;
    };
    const Entries* const last = x[0] + pack_of(terms);
    for (const Entries* factors = x[0]; factors < last; ++factors) {
      BDRIS_UNROLL
      for (int lane = 0; lane < kQuad; ++lane) add_term(factors, lane);
    }
    for (Index lane = 0; lane < terms % kQuad; ++lane) add_term(last, lane);
    BDRIS_UNROLL
    for (int j = 0; j < Count; ++j) out[j][p] = sums[j];
  }
}

// out = x y
BDRIS_NOINLINE inline void product(Source x, Source y, Product size, Target out,
                                   InterruptCheck& interrupt) {
  const Index packs = packs_for(size.columns);
  const Index panel = size.terms > 16 ? 4 : 32;  // Of y, which stays in the first-level cache.
  for (Index begin = 0; begin < packs; begin += panel) {
    const Index end = std::min(begin + panel, packs);
    Index row = 0;
    for (; row + 4 <= size.rows; row += 4)
      product_rows<4>(x.at(row, 0), y, size.terms, begin, end, out.at(row, 0));
    for (; row < size.rows; ++row)
      product_rows<1>(x.at(row, 0), y, size.terms, begin, end, out.at(row, 0));
    interrupt.count(size.rows * size.terms * (end - begin));
  }
}

// out = x y^H. The rows of y are read in fours, and those to spare give the padding of `out`.
BDRIS_NOINLINE inline void product_adjoint(Source x, Source y, Product size, Target out,
                                           InterruptCheck& interrupt) {
  const Index packs = packs_for(size.terms);
  for (Index column = 0; column < size.columns; column += 4) {
    for (Index row = 0; row < size.rows; ++row) {
      const Beam<4> four = project_four(y.at(column, 0), x[row], packs);
      for (Index p = 0; p < four.packs(); ++p) out.at(row, column).data[p] = four[p];
    }
    interrupt.count(4 * size.rows * size.terms);
  }
}

// Leaves the padding of `out` as it is. A `sign` of -1 conjugates.
BDRIS_NOINLINE inline void transpose(Source m, Index rows, Index columns, double sign, Target out) {
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j) {
      const Complex<double> z = entry(m[i], j);
      set_entry(out[j], i, {z.re, sign * z.im});
    }
  }
}

BDRIS_INLINE double squared_norm(const Entries* row, Index columns) {
  Quad sum{};
  for (Index p = 0, packs = packs_for(columns); p < packs; ++p) sum += abs2(row[p]);
  return sum_lanes(sum);
}

BDRIS_INLINE double real_inner(const Entries* a, const Entries* b, Index columns) {
  Quad sum{};
  for (Index p = 0, packs = packs_for(columns); p < packs; ++p) sum += inner_term(a[p], b[p]).re;
  return sum_lanes(sum);
}

// `to` becomes `factor` times `from`, which it may be.
BDRIS_INLINE void scale_row(const Entries* from, double factor, Index columns, Entries* to) {
  for (Index p = 0, packs = packs_for(columns); p < packs; ++p) to[p] = scaled(from[p], factor);
}

BDRIS_INLINE void conjugate_row(const Entries* from, double factor, Index columns, Entries* to) {
  for (Index p = 0, packs = packs_for(columns); p < packs; ++p)
    to[p] = scaled(conj(from[p]), factor);
}

// The sum of `count` rows, with real weights.
BDRIS_NOINLINE inline void combine_real(const double* weights, Source rows, Index count,
                                        Index columns, Entries* out) {
  for (Index p = 0; p < packs_for(columns); ++p) {
    Array<Entries, 4> sums{};
    Index k = 0;
    for (; k + 4 <= count; k += 4) {
      BDRIS_UNROLL
      for (int j = 0; j < 4; ++j) sums[j] = plus_scaled(sums[j], weights[k + j], rows[k + j][p]);
    }
    for (; k < count; ++k) sums[0] = plus_scaled(sums[0], weights[k], rows[k][p]);
    out[p] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
}

// out += factor left^T right
BDRIS_INLINE void add_outer(double factor, const Entries* left, Index rows, const Entries* right,
                            Index columns, Target out) {
  for (Index i = 0; i < rows; ++i) {
    const Entries by = spread(scaled(entry(left, i), factor));
    for (Index p = 0; p < packs_for(columns); ++p)
      out[i][p] = plus_product(out[i][p], by, right[p]);
  }
}

// Inverts m in place by Gauss-Jordan elimination. The real part of each pivot is kept at `least`
// or above, so the Hermitian part of m should be at least `least` times I: then that only mends
// rounding, and no rows need to be exchanged.
BDRIS_NOINLINE inline void invert(Target m, Index size, double least, InterruptCheck& interrupt) {
  const Index packs = packs_for(size);
  for (Index k = 0; k < size; ++k) {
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
    for (Index i = 0; i < size; ++i) {
      if (i == k) continue;
      Entries* const to = m[i];
      const Entries by = spread(scaled(entry(to, k), -1));
      to[own] = scaled(to[own], others);
      for (Index p = 0; p < packs; ++p) to[p] = plus_product(to[p], fetch(from[p]), by);
    }
    interrupt.count(size * size);
  }
}

}  // namespace bdris::detail
