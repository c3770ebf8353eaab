// Algorithm 2: the dominant right singular vector of a small channel, by Eigen.
#pragma once

#include <Eigen/SVD>

namespace bdris::detail {

// A BeamFinder.
inline void beam_by_svd(std::complex<double>* matrix) {
  const Eigen::Matrix4cd h =
      Eigen::Map<Eigen::Matrix<std::complex<double>, 4, 4, Eigen::RowMajor>>(matrix);
  const Eigen::JacobiSVD<Eigen::Matrix4cd> svd(h, Eigen::ComputeFullV);
  std::copy_n(svd.matrixV().data(), 4, matrix);
}

}  // namespace bdris::detail
