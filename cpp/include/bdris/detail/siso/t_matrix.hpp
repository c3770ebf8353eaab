// Algorithm 1: the orthogonal T whose columns solve t^T diag(delta) t = 0.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>

namespace bdris::detail {

// The unit (a, b) with positive a^2 + negative b^2 = 0. Where A loses rank, which the paper's
// Propositions 1 and 2 overlook, a zero eigenvalue comes out with either sign: hence the clamps.
template <class T>
std::pair<T, T> null_direction(T positive, T negative) {
  const T up = std::max(positive, T{0});
  const T down = std::max(-negative, T{0});
  if (up + down == 0) return {T{1}, T{0}};
  return {std::sqrt(down / (up + down)), std::sqrt(up / (up + down))};
}

// `delta` holds the eigenvalues of A in decreasing order.
template <int M, class T>
Eigen::Matrix<T, M, M> t_matrix([[maybe_unused]] const Eigen::Matrix<T, M, 1>& delta) {
  const T h = std::sqrt(T{0.5});
  Eigen::Matrix<T, M, M> t;
  // clang-format off
  if constexpr (M == 2) {
    t << h,  h,
         h, -h;
  } else if constexpr (M == 3) {
    const auto [a, b] = null_direction(delta[0], delta[2]);
    t << a,  h * b, -h * b,
         0,  h,      h,
         b, -h * a,  h * a;
  } else {
    const auto [a, b] = null_direction(delta[0], delta[2]);
    const auto [c, d] = null_direction(delta[1], delta[3]);
    t << a, 0,  h * b,  h * b,
         0, c,  h * d, -h * d,
         b, 0, -h * a, -h * a,
         0, d, -h * c,  h * c;
  }
  // clang-format on
  return t;
}

}  // namespace bdris::detail
