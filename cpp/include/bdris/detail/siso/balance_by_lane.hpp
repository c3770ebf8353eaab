// Algorithm 1: forms A, and hands each lane's matrix to a solver that iterates.
#pragma once

#include "bdris/detail/siso/group.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// Finds W and replaces `head` by its coordinates in W.
template <int M, class S>
void balance_by_lane(Head<M, S>& head, Basis<M, S>& w, BasisFinder find_basis) {
  Basis<M, S> a;
  for (int i = 0; i < M; ++i) {
    for (int j = 0; j < M; ++j) {
      // Noise that is too small to square would spoil the solver's reflections.
      const S entry = imbalance<M>(head, i, j);
      a[i][j] = entry * entry > kNegligible<S> ? entry : S{};
    }
  }
  w = {};
  for (int lane = 0; lane < kLanes<S>; ++lane) {
    Array<double, M * M> one;
    for (int i = 0; i < M * M; ++i) one[i] = get_lane(a[i / M][i % M], lane);
    find_basis(M, one.data());
    for (int i = 0; i < M * M; ++i) set_lane(w[i / M][i % M], lane, static_cast<Lane<S>>(one[i]));
  }
  for (auto& column : head) {
    Array<S, M> turned{};
    for (int k = 0; k < M; ++k) {
      for (int i = 0; i < M; ++i) turned[k] = mul_add(w[k][i], column[i], turned[k]);
    }
    column = turned;
  }
}

}  // namespace bdris::detail
