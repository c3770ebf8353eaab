// A batch of MIMO links: where the channels are, and where the answers go.
#pragma once

#include <cstdint>

#include "bdris/detail/surface/layout.hpp"

namespace bdris {

enum class MimoMethod : std::uint8_t { ascent, alternating };

namespace detail {

template <class T>
struct MimoProblem {
  Layout layout;
  Index n_rx;
  Index n_tx;
  Operand<std::complex<T>> h_ri;  // Row-major, like all the matrices.
  Operand<std::complex<T>> h_it;
  Operand<std::complex<T>> h_rt;  // Null data: no direct link.
  Operand<double> weights;        // Null data: all ones.
  double tx_power;
  MimoMethod method;
  double tol;
  Index max_iter;

  T* modes;
  std::complex<T>* precoder;
  std::complex<T>* combiner;
  std::complex<T>* channel;
  T* user_power;  // Of each receiving antenna. May be null.
  T* power;
  T* upper_bound;
  std::int64_t* iterations;
  bool* converged;

  Index restarts = 0;
};

}  // namespace detail
}  // namespace bdris
