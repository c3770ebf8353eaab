// Algorithm 1: A = U diag(delta) U^T, and W = U T.
#pragma once

#include <Eigen/Eigenvalues>

#include "bdris/detail/siso/t_matrix.hpp"

namespace bdris::detail {

template <int M>
void balancing_basis(double* matrix) {
  using Matrix = Eigen::Matrix<double, M, M>;
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen{Matrix(matrix)};
  const Eigen::Matrix<double, M, 1> delta = eigen.eigenvalues().reverse();
  const Matrix u = eigen.eigenvectors().rowwise().reverse();
  Eigen::Map<Matrix> w(matrix);
  w = u.lazyProduct(t_matrix<M>(delta));
}

// A BasisFinder: replaces the m x m matrix A by W.
inline void basis_by_eigendecomposition(int m, double* matrix) {
  if (m == 2) balancing_basis<2>(matrix);
  if (m == 3) balancing_basis<3>(matrix);
  if (m == 4) balancing_basis<4>(matrix);
}

}  // namespace bdris::detail
