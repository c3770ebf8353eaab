// The singular value decomposition, from the Gram matrix of the shorter side.
#pragma once

#include "bdris/detail/linalg/spectrum.hpp"

namespace bdris::detail {

// A term that a Gram matrix cannot tell from rounding, 150 dB below the first, becomes zero.
inline double seen_square(double square, double first) {
  return square > 1e-290 + 1e-15 * first ? square : 0;
}

// m = sum_i sqrt(square(i)) left[i]^T right[i], with rows of unit length and in descending order.
class Singular {
 public:
  explicit Singular(InterruptCheck& interrupt) : interrupt_(interrupt), spectrum_(interrupt) {}

  // The rows and the columns of m are padded with zeros.
  BDRIS_NOINLINE void decompose(Source m, Index rows, Index columns) {
    flipped_ = rows > columns;
    if (flipped_) {
      transpose(m, rows, columns, 1, zeros(wide_, columns, rows));
      m = wide_.source();
      std::swap(rows, columns);
    }
    count_ = rows;
    dropped_ = 0;
    short_.resize(rows, rows);
    long_.resize(rows, columns);
    squares_ = scratch_.get(rows);
    if (rows > 1) {
      product_adjoint(m, m, {rows, columns, rows}, short_.target(), interrupt_);
      spectrum_.decompose(short_.target(), rows);
      product(spectrum_.vectors(), m, {rows, rows, columns}, long_.target(), interrupt_);
      m = long_.source();
      for (Index i = 0; i < rows; ++i) conjugate_row(spectrum_.vectors()[i], 1, rows, short_[i]);
    } else {
      for (Index p = 0; p < short_.packs(); ++p) short_[0][p] = {p == 0 ? Quad{1} : Quad{}, Quad{}};
    }
    for (Index i = 0; i < rows; ++i) {
      const double square = squared_norm(m[i], columns);
      squares_[i] = seen_square(square, i > 0 ? squares_[0] : 0);
      dropped_ += square - squares_[i];
      scale_row(m[i], squares_[i] > 0 ? 1 / std::sqrt(square) : 0, columns, long_[i]);
    }
  }

  [[nodiscard]] double square(Index i) const { return squares_[i]; }
  [[nodiscard]] Source left() const { return (flipped_ ? long_ : short_).source(); }
  [[nodiscard]] Source right() const { return (flipped_ ? short_ : long_).source(); }

  [[nodiscard]] double dropped() const { return dropped_; }  // The sum of their squares.

  // No less than the exact square(i), whatever was rounded or dropped.
  [[nodiscard]] double square_at_most(Index i) const {
    const double rounding = static_cast<double>(count_ + 8) * 0x1p-51;
    return squares_[i] + dropped_ + rounding * squares_[0];
  }

 private:
  InterruptCheck& interrupt_;
  Spectrum spectrum_;
  AnyRows wide_, short_, long_;
  Scratch<double> scratch_;
  double* squares_ = nullptr;
  double dropped_ = 0;
  Index count_ = 0;
  bool flipped_ = false;
};

}  // namespace bdris::detail
