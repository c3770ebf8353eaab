// A linear system, by block Gaussian elimination.
#pragma once

#include <vector>

#include "bdris/detail/linalg/inverse.hpp"

namespace bdris::detail {

// Solves (I - m)^T x = c for an m that is a contraction, or that scaling the unknowns makes one.
// The Hermitian part of I - m is then positive, so no rows need to be exchanged.
class Elimination {
 public:
  Elimination(Index size, Index most_columns, InterruptCheck& interrupt)
      : size_(size), interrupt_(interrupt), m_(padded(size) + most_columns, size) {}

  // Zeros, for the caller to write m on.
  Target matrix() {
    m_.clear();
    return m_.target();
  }

  // Replaces these columns c of `rows` by their x. That leaves the factors of I - m.
  BDRIS_NOINLINE void solve(Target rows, const std::vector<Index>& columns) {
    const Index n = padded(size_);
    const auto count = static_cast<Index>(columns.size());
    const Target m = m_.target();
    for (Index i = 0; i < n; ++i) scale_row(m[i], -1, n, m[i]);
    for (Index i = 0; i < n; ++i) set_entry(m[i], i, entry(m[i], i) + Complex<double>{1, 0});
    for (Index c = 0; c < count; ++c) {
      for (Index i = 0; i < size_; ++i) set_entry(m[n + c], i, entry(rows[i], columns[c]));
    }
    factor();
    substitute(m.at(n, 0), count);
    for (Index c = 0; c < count; ++c) {
      for (Index i = 0; i < size_; ++i) set_entry(rows[i], columns[c], entry(m[n + c], i));
    }
  }

  // With those factors, replaces so many rows c by their x.
  BDRIS_NOINLINE void substitute(Target rows, Index count) {
    const Index n = padded(size_);
    const Source m = m_.source();
    in_pieces(interrupt_, count, n * n, [=](Index begin, Index end, InterruptCheck& own) {
      for (Index k = 0; k < n; k += 4)
        eliminate(m.at(k, k), n - k, rows.at(begin, k), end - begin, own);
      for (Index k = n - 4; k > 0; k -= 4) {
        for (Index c = begin; c < end; ++c)
          combine_four<true>(m.at(k, 0), rows[c] + pack_of(k), pack_of(k), rows[c]);
        own.count(4 * k * (end - begin));
      }
      for (Index c = begin; c < end; ++c) scale_row(rows[c], -1, n, rows[c]);
    });
  }

 private:
  // Leaves minus the multipliers below the diagonal.
  void factor() {
    const Index n = padded(size_);
    for (Index k = 0; k < n; k += 4) {
      const Target pivot = m_.target().at(k, k);
      invert(pivot, 4, 1e-100, interrupt_);
      for (Index i = 0; i < 4; ++i) scale_row(pivot[i], -1, 4, pivot[i]);
      in_pieces(interrupt_, n - k - 4, 4 * (n - k), [=](Index begin, Index end, auto& own) {
        eliminate(source_of(pivot), n - k, pivot.at(4 + begin, 0), end - begin, own);
      });
    }
  }

  // By four rows of this length, from their pivot on.
  static BDRIS_NOINLINE void eliminate(Source pivot, Index length, Target rows, Index count,
                                       InterruptCheck& interrupt) {
    for (Index i = 0; i < count; ++i) {
      combine_four<false>(pivot, rows[i], pack_of(4), rows[i]);
      combine_four<true>(pivot.at(0, 4), rows[i], pack_of(length - 4), rows[i] + pack_of(4));
    }
    interrupt.count(4 * count * length);
  }

  Index size_;
  InterruptCheck& interrupt_;
  AnyRows m_;
};

}  // namespace bdris::detail
