// The one entry of Python, C++ and MATLAB: chooses the solvers for a job, and runs them.
#pragma once

#include "bdris/detail/simd/schedule.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// Each thread calls a kernel once, and the kernel claims links until none are left.
template <class T>
struct Solvers {
  using Kernel = Status (*)(const Job<T>&, Schedule);

  Kernel siso, restricted_siso, ascent, refit, search;
};

// For a power a wiring is its forest, which delivers all of it.
template <class T>
Restriction solved_restriction(const Job<T>& job) {
  Restriction own = job.restriction;
  if (job.route() != Route::search) own.wires.chord_count = 0;
  return own;
}

// `run(kernel, job, nanoseconds, is_last)` runs one kernel over the batch, and is told about how
// long a link takes. False if a channel is not finite, or an SNR is out of range.
template <class T, class Run>
bool solve_job(const Solvers<T>& solvers, Job<T> job, const Run& run) {
  const Index n = job.layout.elements;
  const Index to_restrict = (10 + job.restriction.table.count) * n;
  const bool is_ideal = job.restriction.kind == SurfaceKind::ideal;
  job.restriction = solved_restriction(job);
  if (job.route() == Route::search) return run(solvers.search, job, 50000, true);
  if (job.route() == Route::closed_form) {
    return is_ideal ? run(solvers.siso, job, 5 * n + 20, true)
                    : run(solvers.restricted_siso, job, to_restrict, true);
  }
  Job<T> ideal = job;  // States restart by themselves, so that more starts never give less.
  if (job.restriction.is_discrete()) ideal.restarts = 0;
  return run(solvers.ascent, ideal, 10 * n * (job.sizes.n_rx + job.sizes.n_tx) + 5000, is_ideal) &&
         (is_ideal || run(solvers.refit, job, to_restrict, true));
}

}  // namespace bdris::detail
