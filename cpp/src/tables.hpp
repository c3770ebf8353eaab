// What a kernel module offers. Each instruction set has its own module, and only plain data and
// function pointers cross between modules, so the linker cannot mix their code.
#pragma once

#include "bdris/detail/batch/solve.hpp"

namespace bdris::detail {

template <class T>
struct ExpandJob {
  Layout layout;
  const T* modes;
  std::complex<T>* out;
  bool as_blocks;  // The items are then groups, not surfaces.
  bool huge;       // The output is too large to stay in the caches.
};

template <class T>
struct ApplyJob {
  Layout layout;
  Operand<T> modes;
  Operand<std::complex<T>> x;
  std::complex<T>* out;
};

// The AVX-512 module has only the first two, and the solver `siso`.
template <class T>
struct Kernels {
  Status (*expand)(const ExpandJob<T>&, Schedule);
  Status (*apply)(const ApplyJob<T>&, Schedule);
  Status (*apply_restricted)(const RestrictedProduct<T>&, Schedule);
  Solvers<T> solvers;
};

// All that a kernel module exports.
struct KernelTable {
  static constexpr const char* kName = "bdris_fast.kernels";
  Kernels<float> single;
  Kernels<double> full;
  const ObjectiveKind* const* objectives;
  int vector_bytes;
};

}  // namespace bdris::detail
