// A small real least squares problem, by Gram-Schmidt that takes the longest column first.
#pragma once

#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

class LeastSquares {
 public:
  // Where the caller writes `count` columns, and then the target. Each is padded with zeros.
  double* columns(Index count, Index length) {
    count_ = count;
    length_ = length;
    packs_ = packs_for(length);
    columns_ = scratch_.get((count + 1) * packs_);
    return reinterpret_cast<double*>(columns_);
  }

  // A weight for each column. One that adds nothing to those taken before it gets 0.
  BDRIS_NOINLINE const double* solve() {
    const Index stride = count_ + 1;
    double* const weights = numbers_.get((length_ + 3) * stride);
    double* const squares = weights + stride;  // Of what is left of each column.
    double* const floors = squares + stride;
    double* const shares = floors + stride;  // Row k: how much of the k-th taken was in each.
    Index* const taken = taken_.get(length_);
    for (Index c = 0; c < count_; ++c) {
      weights[c] = 0;
      squares[c] = inner(c, c);
      floors[c] = 1e-26 * squares[c] + 1e-60;
    }
    Index rank = 0;
    for (; rank < length_; ++rank) {
      const Index best = std::max_element(squares, squares + count_) - squares;
      if (!(squares[best] > 0)) break;
      const double inverse = 1 / squares[best];
      taken[rank] = best;
      squares[best] = 0;
      for (Index c = 0; c <= count_; ++c) {
        if (c < count_ && squares[c] == 0) continue;
        const double share = shares[rank * stride + c] = inner(best, c) * inverse;
        const double left = subtract(share, best, c);
        if (c < count_) squares[c] = left > floors[c] ? left : 0;
      }
    }
    for (Index k = rank - 1; k >= 0; --k) {
      double weight = shares[k * stride + count_];
      for (Index later = k + 1; later < rank; ++later)
        weight -= shares[k * stride + taken[later]] * weights[taken[later]];
      weights[taken[k]] = weight;
    }
    return weights;
  }

 private:
  [[nodiscard]] BDRIS_INLINE double inner(Index a, Index b) const {
    Quad sum{};
    for (Index p = 0; p < packs_; ++p)
      sum = mul_add(columns_[a * packs_ + p], columns_[b * packs_ + p], sum);
    return sum_lanes(sum);
  }

  // Returns the square of what is left.
  BDRIS_INLINE double subtract(double share, Index column, Index from) {
    Quad sum{};
    for (Index p = 0; p < packs_; ++p) {
      Quad& z = columns_[from * packs_ + p];
      z = mul_add(splat<Quad>(-share), columns_[column * packs_ + p], z);
      sum = mul_add(z, z, sum);
    }
    return sum_lanes(sum);
  }

  Scratch<Quad> scratch_;
  Scratch<double> numbers_;
  Scratch<Index> taken_;
  Quad* columns_ = nullptr;
  Index count_ = 0;
  Index length_ = 0;
  Index packs_ = 0;
};

}  // namespace bdris::detail
