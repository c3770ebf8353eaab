// Takes the noise out of measured networks. _problem/passive.py has the same rule, and its reasons.
#pragma once

#include "bdris/detail/call/matrices.hpp"
#include "bdris/detail/linalg/singular.hpp"

namespace bdris::detail {

constexpr double kMostGain = 1.13;
constexpr double kMostArrayGain = 1.05;
constexpr double kMostSkew = 0.03;
constexpr double kLeastMeasured = 0.025;
constexpr char kGainAdvice[] =
    "Up to 1 dB is taken as the noise of a measurement; for more, check the calibration";

// The singular values of one S matrix after another.
class Gains {
 public:
  BDRIS_COLD void decompose(const Matrix<double>& s) {
    n_ = s.rows();
    const Target rows = zeros(rows_, n_, n_);
    for (Index k = 0; k < n_ * n_; ++k) set_entry(rows[k / n_], k % n_, widen(s(k / n_, k % n_)));
    singular_.decompose(rows_.source(), n_, n_);
  }

  double operator[](Index k) const { return std::sqrt(singular_.square(k)); }

  // Of the matrix that was decomposed.
  BDRIS_COLD void cut_off(double ceiling, Matrix<double>& s) const {
    for (Index k = 0; k < n_ && (*this)[k] > ceiling; ++k) {
      for (Index j = 0; j < n_; ++j) {
        const auto right = scaled(entry(singular_.right()[k], j), (*this)[k] - ceiling);
        for (Index i = 0; i < n_; ++i)
          s(i, j) -= narrow<double>(entry(singular_.left()[k], i) * right);
      }
    }
  }

 private:
  InterruptCheck unstoppable_;
  Singular singular_{unstoppable_};
  AnyRows rows_;
  Index n_ = 0;
};

// What a matrix differed from its transpose by.
struct Skew {
  double entry = 0;  // The largest, and NaN if any is.
  double row_sum = 0;
  double row_norm = 0;
};

BDRIS_COLD inline Skew symmetrise(Matrix<double>& m) {
  const Matrix<double> given = m;
  Skew skew;
  for (Index i = 0; i < m.rows(); ++i) {
    double sum = 0;
    double squares = 0;
    for (Index j = 0; j < m.rows(); ++j) {
      m(i, j) = given(i, j) / 2.0 + given(j, i) / 2.0;
      const double own = std::abs(given(i, j) - given(j, i));
      if (std::isnan(own) || own > skew.entry) skew.entry = own;
      sum += own;
      squares += own * own;
    }
    skew.row_sum = std::max(skew.row_sum, sum);
    skew.row_norm = std::max(skew.row_norm, std::sqrt(squares));
  }
  return skew;
}

// For a block that gains.
BDRIS_COLD inline void make_state_passive(Matrix<double>& block, Gains& gains) {
  if (Matrix<double> symmetric = block; symmetrise(symmetric).entry <= kMostSkew) block = symmetric;
  gains.decompose(block);
  gains.cut_off(1, block);
}

// The admittance that reflects with the same phase, both times z0.
inline std::complex<double> lossless_admittance(std::complex<double> y) {
  return {0, -std::tan(std::arg((1.0 - y) / (1.0 + y)) / 2)};
}

// 2 inv(I + m) - I. An active m needs exchanges of columns, which invert() does not make.
BDRIS_COLD inline Matrix<double> cayley(const Matrix<double>& m) {
  const Index n = m.rows();
  Matrix<double> both = Matrix<double>::Zero(2 * n, n);  // I + m above 2 I.
  both.topRows(n) = m;
  for (Index k = 0; k < n; ++k) {
    both(k, k) += 1 + 1e-15;
    both(n + k, k) = 2;
  }
  for (Index k = 0; k < n; ++k) {
    Index pivot = k;
    for (Index j = k; j < n; ++j)
      pivot = std::abs(both(k, j)) > std::abs(both(k, pivot)) ? j : pivot;
    both.col(k).swap(both.col(pivot));
    both.col(k) *= 1.0 / both(k, k);
    for (Index j = 0; j < n; ++j) {
      if (j != k) both.col(j) -= std::complex<double>(both(k, j)) * both.col(k);
    }
  }
  for (Index k = 0; k < n; ++k) both(n + k, k) -= 1.0;
  return both.bottomRows(n);
}

// In units of z0.
BDRIS_COLD inline Matrix<double> passive_impedances(const Matrix<double>& z) {
  require(z.cwiseAbs2().maxCoeff() >= kLeastMeasured * kLeastMeasured,
          "the coupling's impedances are not passive or not symmetric, and too small to be "
          "measured. For an S matrix give z0 * inv(I - S) * (I + S)");
  Matrix<double> s = cayley(z);  // But for its sign.
  const Skew skew = symmetrise(s);
  if (!(skew.entry <= kMostSkew)) {
    refuse(
        "the coupling's impedances are not symmetric, as a reciprocal array's are. As S "
        "parameters they differ by " +
        rounded(skew.entry) + ", and noise explains " + rounded(kMostSkew) +
        ". Check the calibration, and that both triangles are there");
  }
  Gains gains;
  gains.decompose(s);
  if (!(gains[0] <= kMostArrayGain)) {
    refuse("the coupling's impedances are not passive: as S parameters they amplify by " +
           rounded(gains[0]) + ", and noise explains " + rounded(kMostArrayGain) +
           ". Check the calibration, or add the elements' resistance to the diagonal");
  }
  gains.cut_off(1 - std::max(gains[0] - 1, skew.row_norm), s);
  return cayley(s);
}

}  // namespace bdris::detail
