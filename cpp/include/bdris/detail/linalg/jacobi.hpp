// Jacobi's rotations, which find a unitary J that makes the rows of J m orthogonal. They take the
// same course on every small matrix m, so each lane holds one.
#pragma once

#include "bdris/detail/linalg/dense.hpp"

namespace bdris::detail {

class Jacobi {
 public:
  static constexpr Index kPacks = 4;  // Of matrices, whose divisions then overlap.

  Jacobi(Index rows, Index columns)
      : rows_(rows),
        columns_(columns),
        length_(columns + rows),
        entries_(rows * length_ * kPacks),
        squares_(rows * kPacks),
        totals_(kPacks),
        units_(kPacks) {}

  // Of the length of a row of J m.
  double square(Index row, Index matrix) {
    return get_lane(squares_[row * kPacks + pack_of(matrix)], static_cast<int>(matrix % kQuad));
  }

  // J becomes I. Otherwise it starts from the last one, which halves the work on similar matrices.
  void forget() {
    for (Index a = 0; a < rows_; ++a) {
      std::fill_n(at(a, columns_), rows_ * kPacks, Entries{});
      std::fill_n(at(a, columns_ + a), kPacks, spread({1, 0}));
    }
  }

  // Each row of `m` is one entry of all the matrices, which are row-major.
  BDRIS_NOINLINE void orthogonalise(Source m, InterruptCheck& interrupt) {
    for (Index a = 0; a < rows_; ++a) {
      for (Index c = 0; c < columns_; ++c) {
        for (Index p = 0; p < kPacks; ++p) {
          Entries sum{};
          for (Index b = 0; b < rows_; ++b)
            sum = sum + at(a, columns_ + b)[p] * m[b * columns_ + c][p];
          at(a, c)[p] = sum;
        }
      }
    }
    find_squares();
    for (Index p = 0; p < kPacks; ++p) {
      Quad sum = splat<Quad>(1e-300);
      for (Index a = 0; a < rows_; ++a) sum += squares_[a * kPacks + p];
      totals_[p] = sum;
      units_[p] = 1 / sum;
    }
    // The error falls with its square, so the last sweep leaves next to none.
    bool is_done = rows_ == 1;
    for (int sweep = 0; sweep < 30 && !is_done; ++sweep) {
      is_done = true;
      for (Index a = 0; a < rows_; ++a) {
        for (Index b = a + 1; b < rows_; ++b) is_done &= rotate(a, b);
      }
      find_squares();
      interrupt.count(rows_ * rows_ * length_ * kPacks * kQuad);
    }
  }

  // J^H diag(factors) J m, in the layout of m. Each row has kPacks packs of factors.
  BDRIS_NOINLINE void turn_back(const Quad* factors, Target out) {
    for (Index b = 0; b < rows_; ++b) {
      for (Index c = 0; c < columns_; ++c) {
        for (Index p = 0; p < kPacks; ++p) {
          Entries sum{};
          for (Index a = 0; a < rows_; ++a) {
            sum = plus_scaled(sum, factors[a * kPacks + p],
                              inner_term(at(a, columns_ + b)[p], at(a, c)[p]));
          }
          out[b * columns_ + c][p] = sum;
        }
      }
    }
  }

 private:
  // kPacks packs, with one entry of each J m, or from `columns` on of its J.
  Entries* at(Index row, Index column) { return &entries_[(row * length_ + column) * kPacks]; }

  void find_squares() {
    for (Index a = 0; a < rows_; ++a) {
      for (Index p = 0; p < kPacks; ++p) {
        Quad sum{};
        for (Index c = 0; c < columns_; ++c) sum += abs2(at(a, c)[p]);
        squares_[a * kPacks + p] = sum;
      }
    }
  }

  // True if the two rows were nearly orthogonal already.
  bool rotate(Index a, Index b) {
    Entries* const upper = at(a, 0);
    Entries* const lower = at(b, 0);
    Quad* const first = &squares_[a * kPacks];
    Quad* const second = &squares_[b * kPacks];
    Array<Entries, kPacks> sines;
    Quad worst{};  // Of the squared cosines between the rows.
    for (Index p = 0; p < kPacks; ++p) {
      Entries overlap{};
      for (Index c = p; c < columns_ * kPacks; c += kPacks)
        overlap = overlap + inner_term(lower[c], upper[c]);
      sines[p] = scaled(overlap, units_[p]);
      const Quad both = magnitude((first[p] * units_[p]) * (second[p] * units_[p]));
      worst = larger(worst, abs2(sines[p]) / (both + 1e-18));
    }
    const double error = largest_lane(worst);
    if (error < 1e-13) return true;
    Array<Quad, kPacks> cosines;
    for (Index p = 0; p < kPacks; ++p) {
      const Quad half = (second[p] - first[p]) * units_[p] * 0.5;
      const Quad gap = with_sign(magnitude(half) + 1e-100, half);
      const Quad root = square_root(mul_add(gap, gap, abs2(sines[p])));
      const Quad adjacent = root + magnitude(gap);  // The tangent is the overlap over this.
      const Quad inverse = 1 / square_root(2 * root * adjacent);
      cosines[p] = adjacent * inverse;
      sines[p] = scaled(sines[p], with_sign(inverse, gap));
      const Quad moved = (with_sign(root, gap) - gap) * totals_[p];
      first[p] -= moved;
      second[p] += moved;
    }
    for (Index p = 0; p < kPacks; ++p) {
      const Entries sine = sines[p];
      const Entries minus = scaled(sine, -1.0);
      for (Index c = p; c < length_ * kPacks; c += kPacks) {
        const Entries x = fetch(upper[c]);
        const Entries y = fetch(lower[c]);
        upper[c] = plus_product(scaled(x, cosines[p]), minus, y);
        lower[c] = plus_inner(scaled(y, cosines[p]), sine, x);
      }
    }
    return error < 1e-8;
  }

  Index rows_, columns_, length_;
  Values<Entries, kAny> entries_;
  Values<Quad, kAny> squares_;         // Of the rows.
  Values<Quad, kAny> totals_, units_;  // Their sum, and one over it.
};

}  // namespace bdris::detail
