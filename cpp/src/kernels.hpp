// The kernels of one instruction set: the solvers, and the batch loops of a stored Theta.
#pragma once

#include "bdris/detail/batch/kernels.hpp"
#include "bdris/detail/objective/all.hpp"
#include "tables.hpp"

namespace bdris::detail {

template <class T>
Status expand_kernel(const ExpandJob<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    const Layout& layout = job.layout;
    Expander<T> expander(layout, interrupt);
    return for_each_claim(schedule, [&](Index begin, Index end) {
      if (job.as_blocks) {
        const Index size = layout.runs[0].size;
        expander.write_blocks(job.modes + begin * layout.record(size), size, end - begin,
                              job.out + begin * size * size, job.huge);
        return true;
      }
      for (Index item = begin; item < end; ++item) {
        expander.write_dense(job.modes + item * layout.width,
                             job.out + item * layout.elements * layout.elements);
      }
      return true;
    });
  });
}

// Finishes the batch even where x is not finite, since an overflow looks the same from here.
template <class T>
Status apply_kernel(const ApplyJob<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& /*interrupt*/) {
    Scratch<std::complex<T>> scratch;
    bool finite = true;
    for_each_claim(schedule, [&](Index begin, Index end) {
      for (Index item = begin; item < end; ++item) {
        finite &= apply_theta(job.layout, job.modes[item], job.x[item],
                              job.out + item * job.x.length, scratch);
      }
      return true;
    });
    return finite;
  });
}

template <class T>
Status product_kernel(const RestrictedProduct<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    Multiplier<Quad> several(job.layout, job.restriction, interrupt);
    Multiplier<double> one(job.layout, job.restriction, interrupt);
    const bool is_forest = job.restriction.is_forest();
    bool finite = true;
    for_each_claim(schedule, [&](Index begin, Index end) {
      for (; is_forest && begin + kQuad <= end; begin += kQuad) finite &= several.apply(job, begin);
      for (; begin < end; ++begin) finite &= one.apply(job, begin);
      return true;
    });
    return finite;
  });
}

// Four antennas fill an AVX2 register, so AVX-512 processors take that module for MIMO links.
#ifdef BDRIS_WITHOUT_LINKS
template <class T>
constexpr Kernels<T> kKernelsFor{expand_kernel<T>,
                                 apply_kernel<T>,
                                 nullptr,
                                 {siso_kernel<T>, nullptr, nullptr, nullptr, nullptr}};
constexpr KernelTable kKernels{kKernelsFor<float>, kKernelsFor<double>, nullptr,
                               BDRIS_VECTOR_BYTES};
#else
template <class T>
constexpr Kernels<T> kKernelsFor{expand_kernel<T>, apply_kernel<T>, product_kernel<T>, kSolvers<T>};
constexpr KernelTable kKernels{kKernelsFor<float>, kKernelsFor<double>, kObjectives,
                               BDRIS_VECTOR_BYTES};
#endif

}  // namespace bdris::detail
