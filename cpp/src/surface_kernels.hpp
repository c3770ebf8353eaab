// The batch loops over surfaces.
#pragma once

#include "batch_loop.hpp"
#include "bdris/detail/siso/group_loop.hpp"
#include "bdris/detail/surface/apply.hpp"
#include "bdris/detail/surface/expand.hpp"

namespace bdris::detail {

template <class T>
Status siso_kernel(const SisoProblem<T>& problem, BasisFinder find_basis, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& /*interrupt*/) {
    GroupLoop<T> loop(find_basis);
    return for_each_claim(schedule,
                          [&](Index begin, Index end) { return loop.solve(problem, begin, end); });
  });
}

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
constexpr SurfaceKernels<T> kSurfaceKernels{siso_kernel<T>, expand_kernel<T>, apply_kernel<T>};

}  // namespace bdris::detail
