// The batch loops over surfaces. This file is compiled once for each instruction set.
#include "bdris/detail/siso/group_loop.hpp"
#include "bdris/detail/surface/apply.hpp"
#include "bdris/detail/surface/expand.hpp"
#include "claims.hpp"

namespace bdris::detail {
namespace {

template <class T>
Status solve_siso(const SisoProblem<T>& problem, BasisFinder find_basis, Schedule schedule) {
  return guarded(schedule, [&](Pulse& /*pulse*/) {
    GroupLoop<T> loop(find_basis);
    return for_each_claim(schedule,
                          [&](Index begin, Index end) { return loop.solve(problem, begin, end); });
  });
}

template <class T>
Status expand(const ExpandJob<T>& job, Schedule schedule) {
  return guarded(schedule, [&](Pulse& pulse) {
    Expander<T> expander(pulse);
    const Layout& layout = job.layout;
    return for_each_claim(schedule, [&](Index begin, Index end) {
      if (job.as_blocks) {
        const Index size = layout.runs[0].size;
        expander.write_blocks(job.modes + begin * record_length(size), size, end - begin,
                              job.out + begin * size * size, job.huge);
        return true;
      }
      for (Index item = begin; item < end; ++item) {
        expander.write_dense(layout, job.modes + item * layout.width,
                             job.out + item * layout.elements * layout.elements);
      }
      return true;
    });
  });
}

// Finishes the batch even where x is not finite, since an overflow looks the same from here.
template <class T>
Status apply(const ApplyJob<T>& job, Schedule schedule) {
  return guarded(schedule, [&](Pulse& /*pulse*/) {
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
constexpr SurfaceKernels<T> kKernels{solve_siso<T>, expand<T>, apply<T>};

constexpr SurfaceTable kTable{kKernels<float>, kKernels<double>, BDRIS_VECTOR_BYTES};

}  // namespace

NamedTable kernel_table() { return {SurfaceTable::kName, &kTable}; }

}  // namespace bdris::detail
