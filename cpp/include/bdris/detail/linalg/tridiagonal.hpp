// The top eigenpair of a real symmetric tridiagonal matrix T, in O(size).
#pragma once

#include <algorithm>
#include <vector>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

// The entries beside the diagonal are positive, and the largest entries are not far below 1.
class Tridiagonal {
 public:
  void clear() { rows_.clear(); }
  void append(double diagonal, double before) { rows_.push_back({diagonal, before, 0, 0}); }

  // Entry k of the unit eigenvector, after top().
  [[nodiscard]] double vector(Index k) const { return rows_[k].vector; }

  // Laguerre's iteration falls to the largest root of det(s I - T) from above, and never passes it.
  double top() {
    double shift = 0;  // Gershgorin's bound.
    double after = 0;
    for (std::size_t k = rows_.size(); k-- > 0; after = rows_[k].before) {
      shift = std::max(shift, std::abs(rows_[k].diagonal) + rows_[k].before + after);
    }
    double clearance = 4e-16 * shift + 1e-30;
    for (int steps = 0;; ++steps) {
      const double step = factor(shift + clearance);
      if (step < 0) {
        clearance *= 2;  // Rounding put the shift below the root.
        continue;
      }
      shift += clearance - step;
      if (step <= 4 * clearance || steps > 200) break;
    }
    find_vector();
    return shift;
  }

 private:
  struct Row {
    double diagonal, before;
    double inverse_pivot, vector;
  };

  // Factors s I - T as L D L^T, and returns Laguerre's step, or -1 if a pivot is not positive.
  // The determinant is the product of the pivots, so their derivatives in s give its own.
  double factor(double s) {
    double inverse = 0;
    double slope = 0;  // The pivot's first and second derivative, each over the pivot.
    double bend = 0;
    double first = 0;  // The sums of 1 / (s - eigenvalue), and of its square.
    double second = 0;
    for (Row& row : rows_) {
      const double taken = row.before * row.before * inverse;
      const double pivot = s - row.diagonal - taken;
      if (!(pivot > 0)) return -1;
      row.inverse_pivot = inverse = 1 / pivot;
      bend = taken * (bend - 2 * slope * slope) * inverse;
      slope = (1 + taken * slope) * inverse;
      first += slope;
      second += slope * slope - bend;
    }
    const auto n = static_cast<double>(rows_.size());
    return n / (first + std::sqrt(std::max(0.0, (n - 1) * (n * second - first * first))));
  }

  // Inverse iteration with the last factors. The eigenvector is positive, so nothing cancels.
  void find_vector() {
    for (Row& row : rows_) row.vector = 1;
    for (int round = 0; round < 2; ++round) {
      double carried = 0;
      for (Row& row : rows_) {
        row.vector += row.before * carried;
        carried = row.vector * row.inverse_pivot;
      }
      carried = 0;
      double square = 0;
      for (std::size_t k = rows_.size(); k-- > 0;) {
        Row& row = rows_[k];
        row.vector = (row.vector + carried) * row.inverse_pivot;
        carried = row.before * row.vector;
        square += row.vector * row.vector;
      }
      const double inverse = 1 / std::sqrt(square);
      for (Row& row : rows_) row.vector *= inverse;
    }
  }

  std::vector<Row> rows_;
};

}  // namespace bdris::detail
