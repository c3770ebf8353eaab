// The complex span of a matrix's columns, by Householder's reflections.
#pragma once

#include "bdris/detail/linalg/dense.hpp"

namespace bdris::detail {

// The column that has most left goes first. What is left out of one is at most `accuracy` of its
// length.
class ComplexSpan {
 public:
  explicit ComplexSpan(InterruptCheck& interrupt) : interrupt_(interrupt) {}

  Index dimension(Source m, Index rows, Index columns, double accuracy) {
    work_.resize(rows, columns);
    for (Index n = 0; n < rows; ++n) std::copy_n(m[n], work_.packs(), work_[n]);
    return gather(work_.target(), rows, columns, accuracy, nullptr);
  }

  // Multiplies m by a unitary matrix that leaves only its first rows, and returns how many. That
  // matrix is written to `unitary`, unless it is null.
  BDRIS_NOINLINE Index gather(Target m, Index rows, Index columns, double accuracy,
                              AnyRows* unitary) {
    if (unitary) add_to_diagonal(zeros(*unitary, rows, rows), rows, 1);
    Complex<double>* const v = scratch_.get(rows);
    const Index packs = packs_for(columns);
    Quad* const floor = squares_.get(2 * packs);
    Quad* const left = floor + packs;  // Of each column.
    for (Index p = 0; p < packs; ++p) {
      left[p] = Quad{};
      for (Index n = 0; n < rows; ++n) left[p] += abs2(m[n][p]);
      floor[p] = at_least(left[p] * (accuracy * accuracy), 1e-280);
    }
    for (Index count = 0; count < rows; ++count) {
      Index column = 0;
      double longest = 0;
      for (Index p = 0; p < packs; ++p) {
        const Quad sum = left[p];
        for (int lane = 0; lane < kQuad; ++lane) {
          if (get_lane(sum, lane) <= std::max(longest, get_lane(floor[p], lane))) continue;
          longest = get_lane(sum, lane);
          column = p * kQuad + lane;
        }
      }
      if (longest == 0) return count;
      const Index length = rows - count;
      const double inverse = 1 / std::sqrt(longest);
      for (Index n = 0; n < length; ++n) v[n] = scaled(entry(m[count + n], column), inverse);
      const double lead = std::sqrt(abs2(v[0]));
      v[0] = lead > 1e-100 ? scaled(v[0], (1 + lead) / lead) : Complex<double>{1, 0};
      reflect(v, -1 / (1 + lead), length, columns, m.at(count, 0), left);
      if (unitary)
        reflect(v, -1 / (1 + lead), length, rows, unitary->target().at(count, 0), nullptr);
    }
    return rows;
  }

 private:
  // m += factor v v^H m. `left`, unless null, gets the squares of the columns without the first
  // row.
  BDRIS_NOINLINE void reflect(const Complex<double>* v, double factor, Index rows, Index columns,
                              Target m, Quad* left) {
    in_pieces(interrupt_, packs_for(columns), 2 * kQuad * rows, [=](Index begin, Index end, auto&) {
      for (Index p = begin; p < end; ++p) {
        Entries sum{};
        for (Index n = 0; n < rows; ++n) sum = sum + inner_term(spread(v[n]), m[n][p]);
        sum = scaled(sum, factor);
        m[0][p] = plus_product(m[0][p], spread(v[0]), sum);
        Quad square{};
        for (Index n = 1; n < rows; ++n)
          square += abs2(m[n][p] = plus_product(m[n][p], spread(v[n]), sum));
        if (left) left[p] = square;
      }
    });
    interrupt_.count(3 * rows * columns);
  }

  InterruptCheck& interrupt_;
  AnyRows work_;
  Scratch<Complex<double>> scratch_;
  Scratch<Quad> squares_;
};

}  // namespace bdris::detail
