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

  // Replaces these columns c of `rows` by their x. Each joins the matrix as one more row.
  BDRIS_NOINLINE void solve(Target rows, const std::vector<Index>& columns) {
    const Index n = padded(size_);
    const auto count = static_cast<Index>(columns.size());
    const Target m = m_.target();
    for (Index i = 0; i < n; ++i) scale_row(m[i], -1, n, m[i]);
    for (Index i = 0; i < n; ++i) set_entry(m[i], i, entry(m[i], i) + Complex<double>{1, 0});
    for (Index c = 0; c < count; ++c) {
      for (Index i = 0; i < size_; ++i) set_entry(m[n + c], i, entry(rows[i], columns[c]));
    }
    eliminate(n, n + count);
    for (Index c = 0; c < count; ++c) {
      Entries* const x = m[n + c];
      for (Index k = n - 4; k > 0; k -= 4)
        combine_four<true>(source_of(m.at(k, 0)), x + pack_of(k), pack_of(k), x);
      for (Index i = 0; i < size_; ++i) set_entry(rows[i], columns[c], scaled(entry(x, i), -1));
      interrupt_.count(n * n);
    }
  }

 private:
  // Leaves minus the multipliers below the diagonal.
  void eliminate(Index n, Index rows) {
    const Target m = m_.target();
    for (Index k = 0; k < n; k += 4) {
      const Target pivot = m.at(k, k);
      invert(pivot, 4, 1e-100, interrupt_);
      for (Index i = 0; i < 4; ++i) scale_row(pivot[i], -1, 4, pivot[i]);
      in_pieces(interrupt_, rows - k - 4, 4 * (n - k), [=](Index begin, Index end, auto& own) {
        for (Index i = begin; i < end; ++i) {
          Entries* const row = pivot[4 + i];
          combine_four<false>(source_of(pivot), row, pack_of(4), row);
          combine_four<true>(source_of(pivot.at(0, 4)), row, pack_of(n - k - 4), row + pack_of(4));
        }
        own.count(4 * (end - begin) * (n - k));
      });
    }
  }

  Index size_;
  InterruptCheck& interrupt_;
  AnyRows m_;
};

}  // namespace bdris::detail
