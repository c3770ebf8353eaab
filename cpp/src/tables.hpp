// What a kernel module offers. Each instruction set has its own module, and only plain data and
// function pointers cross between modules, so the linker cannot mix their code.
#pragma once

#include "bdris/detail/mimo/problem.hpp"
#include "bdris/detail/search/problem.hpp"
#include "bdris/detail/siso/problem.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris::detail {

enum class Status : std::uint8_t { done, not_finite, out_of_memory, stopped };

// One thread's view of a batch.
struct Schedule {
  void* context;
  bool (*claim)(void* context, Index* begin, Index* end);  // False when no items are left.
  bool (*should_stop)(void* context);
};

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

// Each thread calls a kernel once, and the kernel claims items until none are left.
template <class T>
struct SurfaceKernels {
  Status (*solve_siso)(const SisoProblem<T>&, BasisFinder, Schedule);
  Status (*expand)(const ExpandJob<T>&, Schedule);
  Status (*apply)(const ApplyJob<T>&, Schedule);
};

struct SurfaceTable {
  SurfaceKernels<float> single;
  SurfaceKernels<double> full;
};

template <class T>
struct LinkKernels {
  Status (*solve_mimo)(const MimoProblem<T>&, Schedule);
  Status (*search)(const SearchProblem<T>&, Schedule);
};

struct LinkTable {
  LinkKernels<float> single;
  LinkKernels<double> full;
};

template <class T>
struct RestrictedKernels {
  Status (*solve_siso)(const RestrictedProblem<SisoProblem<T>>&, Schedule);
  Status (*refit_mimo)(const RestrictedProblem<MimoProblem<T>>&, Schedule);
  Status (*apply)(const RestrictedProduct<T>&, Schedule);
};

struct RestrictedTable {
  RestrictedKernels<float> single;
  RestrictedKernels<double> full;
};

// All that a kernel module exports.
struct KernelTable {
  static constexpr const char* kName = "bdris_fast.kernels";
  SurfaceTable surfaces;
  LinkTable links;  // These two are null in the AVX-512 module.
  RestrictedTable restricted;
  int vector_bytes;
};

}  // namespace bdris::detail
