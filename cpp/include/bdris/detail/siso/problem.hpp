// A batch of SISO links: where the channels are, and where the answers go.
#pragma once

#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// Replaces the m x m matrix A by an orthogonal W with a zero diagonal in W^T A W, column-major.
// Null selects plane rotations. Eigen's solver is scalar and slow to compile, so the kernels of
// every instruction set call one copy of it through this pointer.
using BasisFinder = void (*)(int m, double* matrix);

template <class T>
struct SisoProblem {
  Layout layout;
  Operand<std::complex<T>> h_ri;
  Operand<std::complex<T>> h_it;
  Operand<std::complex<T>> h_rt;  // Null data: no direct link.
  double tx_power;

  T* modes;
  std::complex<T>* channel;
  T* power;
  T* upper_bound;
};

}  // namespace bdris::detail
