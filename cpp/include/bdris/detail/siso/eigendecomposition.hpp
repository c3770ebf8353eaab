// Algorithm 1: A = U diag(delta) U^T, and W = U T.
#pragma once

#include <Eigen/Eigenvalues>

#include "bdris/detail/siso/t_matrix.hpp"

namespace bdris::detail {

template <int M>
using Square = Eigen::Matrix<double, M, M>;

// a b. Here and below, loops compile many times faster than Eigen's expressions.
template <int M>
Square<M> times(const Square<M>& a, const Square<M>& b) {
  Square<M> product;
  for (int j = 0; j < M; ++j) {
    for (int i = 0; i < M; ++i) {
      product(i, j) = a(i, 0) * b(0, j);
      for (int k = 1; k < M; ++k) product(i, j) += a(i, k) * b(k, j);
    }
  }
  return product;
}

// The reflection that clears column k of a below its subdiagonal.
template <int M>
Square<M> reflection(const Square<M>& a, int k) {
  Eigen::Matrix<double, M, 1> y;
  double rest = 0;
  for (int i = 0; i < M; ++i) {
    y(i) = i > k ? a(i, k) : 0;
    if (i > k + 1) rest += y(i) * y(i);
  }
  const double length = std::sqrt(y(k + 1) * y(k + 1) + rest) * (y(k + 1) < 0 ? -1 : 1);
  y(k + 1) += length;
  const double tau = rest > std::numeric_limits<double>::min() ? 1 / (length * y(k + 1)) : 0;
  Square<M> h;
  for (int i = 0; i < M * M; ++i) h(i) = (i / M == i % M ? 1 : 0) - tau * y(i / M) * y(i % M);
  return h;
}

// Eigen's QR iteration, after two reflections at most. Its general reduction to tridiagonal form,
// which it skips only for M = 3, takes longer to compile than all the rest of solve_siso.
template <int M>
Square<M> eigenvectors(const Square<M>& given, Eigen::Matrix<double, M, 1>& values) {
  Eigen::SelfAdjointEigenSolver<Square<M>> solver;
  if constexpr (M == 3) {
    values = solver.compute(given).eigenvalues();
    return solver.eigenvectors();
  } else {
    Square<M> a = given;
    double scale = 0;
    for (int i = 0; i < M * M; ++i) scale = std::max(scale, std::abs(a(i)));
    for (int i = 0; i < M * M && scale > 0; ++i) a(i) /= scale;
    Square<M> q;
    for (int k = 0; k < M - 2; ++k) {
      const Square<M> h = reflection<M>(a, k);
      a = times<M>(h, times<M>(a, h));
      q = k == 0 ? h : times<M>(q, h);
    }
    Eigen::Matrix<double, M - 1, 1> subdiagonal;
    for (int i = 0; i < M; ++i) values(i) = a(i, i);
    for (int i = 0; i < M - 1; ++i) subdiagonal(i) = a(i + 1, i);
    solver.computeFromTridiagonal(values, subdiagonal);
    for (int i = 0; i < M; ++i) values(i) = scale * solver.eigenvalues()(i);
    return M == 2 ? solver.eigenvectors() : times<M>(q, solver.eigenvectors());
  }
}

template <int M>
void balancing_basis(double* matrix) {
  Eigen::Matrix<double, M, 1> delta;
  Square<M> u = eigenvectors<M>(Square<M>(matrix), delta);
  for (int j = 0; j < M / 2; ++j) {  // Into decreasing order.
    std::swap(delta(j), delta(M - 1 - j));
    std::swap_ranges(&u(0, j), &u(0, j) + M, &u(0, M - 1 - j));
  }
  std::copy_n(times<M>(u, t_matrix<M>(delta)).data(), M * M, matrix);
}

// A BasisFinder: replaces the m x m matrix A by W.
inline void basis_by_eigendecomposition(int m, double* matrix) {
  if (m == 2) balancing_basis<2>(matrix);
  if (m == 3) balancing_basis<3>(matrix);
  if (m == 4) balancing_basis<4>(matrix);
}

}  // namespace bdris::detail
