// Products and transposes of matrices of any size, down to 1 x 1.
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

// The first `Count` rows of x y, in packs [begin, end). It writes them, or adds them.
template <int Count, bool Add = false>
BDRIS_INLINE void product_rows(Source x, Source y, Index terms, Index begin, Index end,
                               Target out) {
  for (Index p = begin; p < end; ++p) {
    Array<Entries, Count> sums{};
    if constexpr (Add) {
      BDRIS_UNROLL
      for (int j = 0; j < Count; ++j) sums[j] = out[j][p];
    }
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

// Calls a product on pieces of its rows, or of its columns if there are too few of those.
template <class Multiply>
BDRIS_COLD void share_product(const Multiply& multiply, bool is_adjoint, Source x, Source y,
                              Product size, Target out, InterruptCheck& interrupt) {
  const bool by_rows = size.rows >= std::min(size.columns, 8 * interrupt.threads);
  const Index length = by_rows ? size.rows : size.columns;
  const Index each = 4 * size.terms * (by_rows ? size.columns : size.rows);
  in_pieces(interrupt, padded(length) / 4, each, [&](Index begin, Index end, InterruptCheck& own) {
    const Index first = 4 * begin;
    const Index count = std::min(4 * end, length) - first;
    const Index threads = std::exchange(own.threads, 1);
    by_rows ? multiply(x.at(first, 0), y, {count, size.terms, size.columns}, out.at(first, 0), own)
            : multiply(x, is_adjoint ? y.at(first, 0) : y.at(0, first),
                       {size.rows, size.terms, count}, out.at(0, first), own);
    own.threads = threads;
  });
}

// out = x y
BDRIS_NOINLINE inline void product(Source x, Source y, Product size, Target out,
                                   InterruptCheck& interrupt) {
  if (interrupt.shares(size.rows * size.terms * size.columns))
    return share_product(product, false, x, y, size, out, interrupt);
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
  if (interrupt.shares(size.rows * size.terms * size.columns))
    return share_product(product_adjoint, true, x, y, size, out, interrupt);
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

}  // namespace bdris::detail
