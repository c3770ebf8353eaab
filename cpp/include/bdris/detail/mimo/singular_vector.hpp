// Algorithm 2: the dominant right singular vector of a small channel, by Eigen.
#pragma once

#include <Eigen/Eigenvalues>

namespace bdris::detail {

// A BeamFinder. It goes through H^H H, since JacobiSVD gives NaN where the square of an entry is
// subnormal.
inline void dominant_beam(std::complex<double>* matrix) {
  const Eigen::Map<Eigen::Matrix<std::complex<double>, 4, 4, Eigen::RowMajor>> h(matrix);
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix4cd> gram(h.adjoint() * h);
  std::copy_n(&gram.eigenvectors()(0, 3), 4, matrix);
}

}  // namespace bdris::detail
