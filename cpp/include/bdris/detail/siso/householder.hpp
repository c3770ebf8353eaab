// Reduces a group of any size to one of four elements, in O(n).
//
// A lives in the span of the four columns. Householder QR gives a basis Q of that span which
// stays orthonormal when the columns are dependent, as they are for line-of-sight channels.
#pragma once

#include "bdris/detail/siso/group.hpp"

namespace bdris::detail {

// Q = H_0 H_1 H_2 H_3 with H_k = I - tau_k y_k y_k^T. The tail of y_k overwrites column k.
template <class S, class P>
class Householder {
 public:
  // Replaces `head` by the columns' coordinates in Q. The tail is first multiplied by `inverse`.
  BDRIS_INLINE Householder(Head<4, S>& head, const Tail<S, P>& tail, const Array<S, 2>& inverse)
      : tail_(tail) {
    Array<S, 4> pending{inverse[0], inverse[0], inverse[1], inverse[1]};
    reflect<0>(head, pending);
    reflect<1>(head, pending);
    reflect<2>(head, pending);
    reflect<3>(head, pending);
  }

  // V = Q W. The head of V replaces `w`; put(k, row, pack) receives the tail of column k.
  template <class Put>
  BDRIS_INLINE void expand(Basis<4, S>& w, const Put& put) const {
    Array<Array<P, 4>, 4> weights;  // v_k = [w_k; 0] + sum_j weights[k][j] y_j
    for (int k = 0; k < 4; ++k) {
      Array<S, 4> z;
      BDRIS_UNROLL
      for (int j = 3; j >= 0; --j) {
        S along = head_dot(j, w[k], S{});
        BDRIS_UNROLL
        for (int l = j + 1; l < 4; ++l) along = mul_add(overlap_[l][j], z[l], along);
        z[j] = -tau_[j] * along;
      }
      BDRIS_UNROLL
      for (int j = 0; j < 4; ++j) {
        weights[k][j] = splat<P>(z[j]);
        BDRIS_UNROLL
        for (int i = j; i < 4; ++i) w[k][i] = mul_add(z[j], y_[j][i], w[k][i]);
      }
    }
    const Tail<S, P> tail = tail_;
    for (Index i = 0; i < tail.rows; ++i) {
      const Array<P, 4> y{tail.at(0, i), tail.at(1, i), tail.at(2, i), tail.at(3, i)};
      BDRIS_UNROLL
      for (int k = 0; k < 4; ++k) {
        P entry = weights[k][0] * y[0];
        BDRIS_UNROLL
        for (int j = 1; j < 4; ++j) entry = mul_add(weights[k][j], y[j], entry);
        put(k, i, entry);
      }
    }
  }

 private:
  [[nodiscard]] BDRIS_INLINE S head_dot(int k, const Array<S, 4>& column, S sum) const {
    BDRIS_UNROLL
    for (int i = k; i < 4; ++i) sum = mul_add(y_[k][i], column[i], sum);
    return sum;
  }

  // One pass over the tail: finishes the step before (a scaling, or H_{K-1}), and multiplies
  // column K by all four.
  template <int K>
  [[nodiscard]] BDRIS_INLINE Array<S, 4> sweep(const Array<S, 4>& pending) const {
    const Array<P, 4> factors{splat<P>(pending[0]), splat<P>(pending[1]), splat<P>(pending[2]),
                              splat<P>(pending[3])};
    return sum_terms<S, P, 4>(tail_.rows, [tail = tail_, factors](Array<P, 4>& sums, Index i) {
      if constexpr (std::is_same_v<S, P>) tail.ask_ahead(K, i);
      Array<P, 4> row{tail.at(0, i), tail.at(1, i), tail.at(2, i), tail.at(3, i)};
      BDRIS_UNROLL
      for (int c = K; c < 4; ++c) {
        if constexpr (K == 0) {
          row[c] *= factors[c];
        } else {
          row[c] = mul_add(factors[c], row[K - 1], row[c]);
        }
        tail.at(c, i) = row[c];
      }
      BDRIS_UNROLL
      for (int c = 0; c < 4; ++c) sums[c] = mul_add(row[K], row[c], sums[c]);
    });
  }

  template <int K>
  BDRIS_INLINE void reflect(Head<4, S>& head, Array<S, 4>& pending) {
    const Array<S, 4> dots = sweep<K>(pending);
    y_[K] = head[K];
    const S square = head_dot(K, head[K], dots[K]);
    const S length = with_sign(square_root(square), head[K][K]);
    y_[K][K] += length;
    // What is left of a dependent column may be too small to square: then H_K = I.
    tau_[K] = square > kNegligible<S> ? 1 / at_least(length * y_[K][K], kNegligible<S>) : S{};
    BDRIS_UNROLL
    for (int c = 0; c < K; ++c) overlap_[K][c] = head_dot(K, y_[c], dots[c]);
    BDRIS_UNROLL
    for (int c = K + 1; c < 4; ++c) {
      pending[c] = -tau_[K] * head_dot(K, head[c], dots[c]);
      BDRIS_UNROLL
      for (int i = K; i < 4; ++i) head[c][i] = mul_add(pending[c], y_[K][i], head[c][i]);
      head[K][c] = S{};
    }
    head[K][K] = -length;
  }

  Tail<S, P> tail_;
  Basis<4, S> y_;        // y_[k][i] for i >= k. Above that y_k is zero, which is not stored.
  Basis<4, S> overlap_;  // overlap_[k][j] = y_k . y_j for j < k.
  Array<S, 4> tau_;
};

}  // namespace bdris::detail
