// An orthonormal real basis for the real and imaginary parts of a matrix's columns.
#pragma once

#include "bdris/detail/linalg/dense.hpp"
#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

// Gram-Schmidt, which takes the part that has most left first. The parts lie side by side in the
// lanes, so each step is two passes over the rows.
class RealSpan {
 public:
  explicit RealSpan(InterruptCheck& interrupt) : interrupt_(interrupt) {}

  // Writes at most `most` vectors of length `rows` to `basis`, and the columns' coordinates to as
  // many rows of `coordinates`. Returns how many. What is left out of a column is at most
  // `accuracy` of its length. With `keeps_all` the basis is I.
  BDRIS_NOINLINE Index find(Source m, Index rows, Index columns, bool keeps_all, Index most,
                            double accuracy, double* basis, Target coordinates) {
    packs_ = packs_for(columns);
    if (keeps_all) {
      std::fill_n(basis, rows * rows, 0.0);
      for (Index n = 0; n < rows; ++n) {
        basis[n * rows + n] = 1;
        std::copy_n(m[n], packs_, coordinates[n]);
      }
      return rows;
    }
    rest_.resize(rows, columns);
    Entries* const left = zeros(squares_, 2, columns)[0];
    Entries* const floor = squares_[1];
    for (Index n = 0; n < rows; ++n) {
      for (Index p = 0; p < packs_; ++p) add_squares(left[p], rest_[n][p] = m[n][p]);
    }
    for (Index p = 0; p < packs_; ++p) {
      floor[p].re = at_least((left[p].re + left[p].im) * (accuracy * accuracy), 1e-280);
    }
    Index count = 0;
    for (; count < most && take_longest(rows, basis + count * rows); ++count) {
      orthonormalise(basis, count, rows);  // Rounding left some of the earlier ones in it.
      remove(basis + count * rows, rows, coordinates[count]);
    }
    return count;
  }

  // Adds random vectors to the `count` that `find` gave, until there are `wanted`.
  BDRIS_NOINLINE Index widen(Index count, Index wanted, Index rows, double* basis,
                             Target coordinates) {
    RandomGenerator random;
    for (; count < wanted; ++count) {
      for (Index n = 0; n < rows; ++n) basis[count * rows + n] = random.real();
      for (int pass = 0; pass < 2; ++pass) orthonormalise(basis, count, rows);
      remove(basis + count * rows, rows, coordinates[count]);
    }
    return count;
  }

 private:
  // The vector that follows `count` others.
  void orthonormalise(double* basis, Index count, Index rows) {
    double* const vector = basis + count * rows;
    for (Index k = 0; k < count; ++k)
      add_scaled(-dot(basis + k * rows, vector, rows), basis + k * rows, vector, rows);
    const double inverse = 1 / std::sqrt(dot(vector, vector, rows));
    for (Index n = 0; n < rows; ++n) vector[n] *= inverse;
    interrupt_.count(rows * (packs_ * kQuad + count));
  }

  static BDRIS_INLINE void add_squares(Entries& sum, Entries z) {
    sum = {mul_add(z.re, z.re, sum.re), mul_add(z.im, z.im, sum.im)};
  }

  bool take_longest(Index rows, double* vector) const {
    double longest = 0;
    Index column = 0;
    bool is_real = true;
    for (Index t = 0; t < packs_ * kQuad; ++t) {
      const Complex<double> left = entry(squares_[0], t);
      const double square = std::max(left.re, left.im);
      if (square <= std::max(longest, entry(squares_[1], t).re)) continue;
      longest = square;
      column = t;
      is_real = left.re >= left.im;
    }
    for (Index n = 0; n < rows && longest > 0; ++n) {
      const Complex<double> z = entry(rest_[n], column);
      vector[n] = is_real ? z.re : z.im;
    }
    return longest > 0;
  }

  void remove(const double* vector, Index rows, Entries* along) {
    const Target rest = rest_.target();
    Entries* const squares = squares_[0];
    in_pieces(interrupt_, packs_, 2 * kQuad * rows, [=](Index begin, Index end, auto& /*own*/) {
      for (Index p = begin; p < end; ++p) {
        Entries sum{};
        for (Index n = 0; n < rows; ++n) sum = plus_scaled(sum, vector[n], rest[n][p]);
        along[p] = sum;
        Entries left{};
        for (Index n = 0; n < rows; ++n)
          add_squares(left, rest[n][p] = plus_scaled(rest[n][p], -vector[n], sum));
        squares[p] = left;
      }
    });
  }

  InterruptCheck& interrupt_;
  Index packs_ = 0;
  AnyRows rest_;
  AnyRows squares_;  // Of what is left of each part, and of what counts as nothing.
};

}  // namespace bdris::detail
