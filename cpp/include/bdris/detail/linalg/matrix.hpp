// A matrix as a list of complex vectors, its rows, and the products that all else needs.
//
// A Hermitian matrix lists its columns, so that `combine` multiplies by it.
#pragma once

#include "bdris/detail/linalg/beam.hpp"
#include "bdris/detail/simd/caches.hpp"
#include "bdris/detail/simd/pieces.hpp"

namespace bdris::detail {

// A matrix from one of its entries on.
template <class E>
struct Corner {
  E* data;
  Index stride;

  BDRIS_INLINE E* operator[](Index row) const { return data + row * stride; }
  [[nodiscard]] BDRIS_INLINE Corner at(Index row, Index column) const {
    return {data + row * stride + pack_of(column), stride};
  }
};
using Source = Corner<const Entries>;
using Target = Corner<Entries>;

// Both sizes are padded like a Beam's.
template <int Count, int Width>
class Rows {
 public:
  explicit Rows(Index count = Count, Index width = Width)
      : count_(padded(count)), width_(padded(width)), entries_(count_ * stride()) {}

  [[nodiscard]] BDRIS_INLINE Index count() const { return Count == kAny ? count_ : Count; }
  [[nodiscard]] BDRIS_INLINE Index width() const { return Width == kAny ? width_ : Width; }
  [[nodiscard]] BDRIS_INLINE Index packs() const { return pack_of(width()); }
  BDRIS_INLINE Entries* operator[](Index row) { return entries_.data() + row * stride(); }
  BDRIS_INLINE const Entries* operator[](Index row) const {
    return entries_.data() + row * stride();
  }
  [[nodiscard]] BDRIS_INLINE Source source() const { return {entries_.data(), stride()}; }
  [[nodiscard]] BDRIS_INLINE Target target() { return {entries_.data(), stride()}; }

  // Keeps the memory, but not the values.
  void resize(Index count, Index width) {
    count_ = padded(count);
    width_ = padded(width);
    entries_.resize(count_ * stride());
  }

  void clear() { std::fill_n(entries_.data(), count() * stride(), Entries{}); }

 private:
  // Long rows lie an odd number of cache lines apart, or a column would fall into one cache set.
  [[nodiscard]] BDRIS_INLINE Index stride() const {
    return pack_of(width() < 32 ? width() : width() | 4);
  }

  Index count_, width_;
  Values<Entries, Count * Width / kQuad> entries_;
};

template <int K>
using Hermitian = Rows<K, K>;

// Asks for pack p of the four rows that lie `Ahead` rows on, if that is not 0.
template <int Ahead>
BDRIS_INLINE void prefetch_four([[maybe_unused]] Source rows, [[maybe_unused]] Index p) {
  if constexpr (Ahead != 0) {
    BDRIS_UNROLL
    for (int k = 0; k < 4; ++k) prefetch(rows[k] + p, Ahead * rows.stride * Index{sizeof(Entries)});
  }
}

// row_k^H z for four rows, in as many packs as hold four numbers.
template <int Ahead = 0>
BDRIS_INLINE Beam<4> project_four(Source rows, const Entries* z, Index packs) {
  Array<Quad, 4> re;
  Array<Quad, 4> im;
  prefetch_four<Ahead>(rows, 0);
  BDRIS_UNROLL
  for (int k = 0; k < 4; ++k) {
    const Entries term = inner_term(rows[k][0], z[0]);
    re[k] = term.re;
    im[k] = term.im;
  }
  for (Index p = 1; p < packs; ++p) {
    prefetch_four<Ahead>(rows, p);
    BDRIS_UNROLL
    for (int k = 0; k < 4; ++k) {
      const Entries sum = plus_inner({re[k], im[k]}, fetch(rows[k][p]), z[p]);
      re[k] = sum.re;
      im[k] = sum.im;
    }
  }
  Beam<4> out;
  BDRIS_UNROLL
  for (int k = 0; k < 4; k += kQuad) out[k / kQuad] = {sum_each(&re[k]), sum_each(&im[k])};
  return out;
}

// Writes sum_k y[k] row_k over four rows, or adds it.
template <bool Add, int Ahead = 0>
BDRIS_INLINE void combine_four(Source rows, const Entries* y, Index packs, Entries* out) {
  Array<Entries, 4> by;
  BDRIS_UNROLL
  for (int k = 0; k < 4; ++k) by[k] = spread(entry(y, k));
  for (Index p = 0; p < packs; ++p) {
    prefetch_four<Ahead>(rows, p);
    if constexpr (Add) {
      Entries sum = out[p];
      BDRIS_UNROLL
      for (int k = 0; k < 4; ++k) sum = plus_product(sum, by[k], fetch(rows[k][p]));
      out[p] = sum;
    } else {  // A shorter chain, for a matrix that may have no more rows.
      const Entries low = plus_product(by[0] * rows[0][p], by[1], rows[1][p]);
      out[p] = low + plus_product(by[2] * rows[2][p], by[3], rows[3][p]);
    }
  }
}

// out[n] = row_n^H z, for `count` rows.
template <int Ahead = 0>
BDRIS_INLINE void project(Source rows, Index count, Index packs, const Entries* z, Entries* out) {
  for (Index first = 0; first < count; first += 4, out += pack_of(4)) {
    const Beam<4> four = project_four<Ahead>(rows.at(first, 0), z, packs);
    for (Index p = 0; p < four.packs(); ++p) out[p] = {four[p].re, four[p].im};
  }
}

// out = sum_n y[n] row_n, over `count` rows. It runs backwards, so that after `project` it begins
// with the rows that are still in the cache.
template <int Ahead = 0>
BDRIS_INLINE void combine(Source rows, Index count, Index packs, const Entries* y, Entries* out) {
  Index first = padded(count) - 4;
  combine_four<false>(rows.at(first, 0), y + pack_of(first), packs, out);
  while ((first -= 4) >= 0)
    combine_four<true, Ahead>(rows.at(first, 0), y + pack_of(first), packs, out);
}

using AnyRows = Rows<kAny, kAny>;

// Beyond 2 MiB it pays to ask for rows before they are needed.
inline bool is_far(const AnyRows& m, Index count) { return count * m.width() > (1 << 17); }

// At any size, one copy of each serves all callers. These take the first `count` rows.
BDRIS_NOINLINE inline void project(const AnyRows& m, const Beam<kAny>& z, Beam<kAny>& out,
                                   Index count, InterruptCheck& interrupt) {
  in_pieces(interrupt, padded(count) / 4, 4 * m.width(), [&](Index begin, Index end, auto&) {
    const Source rows = m.source().at(4 * begin, 0);
    Entries* const to = out.data() + pack_of(4 * begin);
    is_far(m, count) ? project<4>(rows, 4 * (end - begin), m.packs(), z.data(), to)
                     : project(rows, 4 * (end - begin), m.packs(), z.data(), to);
  });
}

BDRIS_NOINLINE inline void combine(const AnyRows& m, const Beam<kAny>& y, Beam<kAny>& out,
                                   Index count, InterruptCheck& interrupt) {
  in_pieces(interrupt, m.packs(), kQuad * count, [&](Index begin, Index end, auto&) {
    const Source rows = m.source().at(0, kQuad * begin);
    is_far(m, count) ? combine<-4>(rows, count, end - begin, y.data(), out.data() + begin)
                     : combine(rows, count, end - begin, y.data(), out.data() + begin);
  });
}

// The two over all the rows, on one thread.
template <int Count, int Width>
BDRIS_INLINE void project(const Rows<Count, Width>& m, const Beam<Width>& z, Beam<Count>& out) {
  if constexpr (Count == kAny && Width == kAny) {
    InterruptCheck alone;
    project(m, z, out, m.count(), alone);
  } else {
    project(m.source(), m.count(), m.packs(), z.data(), out.data());
  }
}

template <int Count, int Width>
BDRIS_INLINE void combine(const Rows<Count, Width>& m, const Beam<Count>& y, Beam<Width>& out) {
  if constexpr (Count == kAny && Width == kAny) {
    InterruptCheck alone;
    combine(m, y, out, m.count(), alone);
  } else {
    combine(m.source(), m.count(), m.packs(), y.data(), out.data());
  }
}

// out = h z
template <int K>
BDRIS_INLINE void multiply(const Hermitian<K>& h, const Beam<K>& z, Beam<K>& out,
                           InterruptCheck& /*interrupt*/) {
  combine(h, z, out);
}

inline void multiply(const AnyRows& h, const Beam<kAny>& z, Beam<kAny>& out,
                     InterruptCheck& interrupt) {
  h.count() < 48 ? combine(h, z, out, h.count(), interrupt)
                 : project(h, z, out, h.count(), interrupt);
}

// sum_n conj(x[n][j]) y[n], for the first four j and the first pack of y. The sums fill eight
// registers, and keep the multipliers busy.
template <bool Large = false>
BDRIS_INLINE Array<Entries, 4> tile_product(Source x, Source y, Index count) {
  Array<Entries, 4> sums{};
  for (Index n = 0; n < count; ++n) {
    if constexpr (Large) prefetch(y[n], 128);  // For the tile after next.
    BDRIS_UNROLL
    for (int j = 0; j < 4; ++j) sums[j] = plus_inner(sums[j], spread(entry(x[n], j)), *y[n]);
  }
  return sums;
}

struct Extent {
  Index terms;
  Index rows;
  Index columns;
  bool upper;  // The result is Hermitian: skip the 4 x 4 tiles below the diagonal.
};

// out[j] += sign * sum_n conj(x[n][j]) y[n]
BDRIS_NOINLINE inline void add_products(Source x, Source y, double sign, Extent size, Target out,
                                        InterruptCheck& interrupt) {
  constexpr Index kTerms = 32;  // So many rows stay in the first-level cache, with their pages.
  const Index tiles = padded(size.columns) / 4;
  // The columns of a triangle grow longer, so its pieces grow narrower.
  const auto column_of = [=](Index tile) {
    const double even = std::sqrt(static_cast<double>(tile * tiles));
    return std::min(4 * (size.upper ? static_cast<Index>(even) : tile), size.columns);
  };
  const Index each = size.terms * size.rows * (size.upper ? 2 : 4);
  in_pieces(interrupt, tiles, each, [=](Index begin, Index end, InterruptCheck& own) {
    const Index first = column_of(begin);
    const Index last = column_of(end);
    for (Index n = 0; n < size.terms; n += kTerms) {
      const Index terms = std::min(kTerms, size.terms - n);
      for (Index row = 0; row < size.rows; row += 4) {
        for (Index column = std::max(size.upper ? row : 0, first); column < last; column += kQuad) {
          const auto sums = tile_product<true>(x.at(n, row), y.at(n, column), terms);
          const Target to = out.at(row, column);
          BDRIS_UNROLL
          for (int j = 0; j < 4; ++j) *to[j] = *to[j] + scaled(sums[j], sign);
        }
        own.count(4 * terms * (last - first));
      }
    }
  });
}

// Pack i of the result is entry i of each row; a row is `length` doubles after the one before.
BDRIS_INLINE Array<Quad, kQuad> transposed_tile(const Quad* rows, Index length) {
  Array<Quad, kQuad> columns;
  BDRIS_UNROLL
  for (int f = 0; f < kQuad; f += kPiece<Quad>) {
    load_piece(columns.data(), reinterpret_cast<const double*>(rows), length, f);
  }
  return columns;
}

// Fills the 4 x 4 tiles below the diagonal from those above.
template <int K>
void mirror(Hermitian<K>& h) {
  const Target m = h.target();
  for (Index row = 0; row < h.count(); row += kQuad) {
    for (Index column = padded(row + 1); column < h.count(); column += kQuad) {
      const auto re = transposed_tile(&m.at(row, column).data->re, 2 * kQuad * m.stride);
      const auto im = transposed_tile(&m.at(row, column).data->im, 2 * kQuad * m.stride);
      BDRIS_UNROLL
      for (int i = 0; i < kQuad; ++i) *m.at(column, row)[i] = {re[i], -im[i]};
    }
  }
}

// The sum of z z^H over the rows z.
template <int Count, int K>
void gram(const Rows<Count, K>& m, Hermitian<K>& out, InterruptCheck& interrupt) {
  out.clear();
  add_products(m.source(), m.source(), 1, {m.count(), m.width(), m.width(), true}, out.target(),
               interrupt);
  mirror(out);
}

// `to` becomes `factor` times the matrix.
template <int Count, int Width>
void copy_scaled(const Rows<Count, Width>& m, double factor, Target to) {
  for (Index row = 0; row < m.count(); ++row) {
    for (Index p = 0; p < m.packs(); ++p) to[row][p] = scaled(m[row][p], factor);
  }
}

inline void copy_scaled(Source m, Index size, double factor, Target to, InterruptCheck& interrupt) {
  in_pieces(interrupt, size, 4 * size, [=](Index begin, Index end, auto& /*own*/) {
    for (Index row = begin; row < end; ++row) {
      for (Index p = 0; p < pack_of(size); ++p) to[row][p] = scaled(m[row][p], factor);
    }
  });
}

inline void add_to_diagonal(Target m, Index size, double value) {
  for (Index i = 0; i < size; ++i) set_entry(m[i], i, {entry(m[i], i).re + value, 0});
}

// When a search for an eigenpair may end.
struct Goal {
  double accuracy = 1e-8;  // The residual over the eigenvalue, whose error is about its square.
  double enough = std::numeric_limits<double>::infinity();  // Or once it is known to reach this.
};

template <int K>
struct Eigenpair {
  double value;
  Beam<K> vector;
};

}  // namespace bdris::detail
