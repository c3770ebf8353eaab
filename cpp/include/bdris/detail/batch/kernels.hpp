// Each solver as a loop over the links of a batch.
#pragma once

#include "bdris/detail/batch/refit_power.hpp"
#include "bdris/detail/batch/solve.hpp"
#include "bdris/detail/search/search.hpp"
#include "bdris/detail/siso/solve_pairs.hpp"

namespace bdris::detail {

template <class T>
Status siso_kernel(const Job<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& /*interrupt*/) {
    GroupLoop<T> loop(job.find_basis);
    return for_each_claim(schedule,
                          [&](Index begin, Index end) { return loop.solve(job, begin, end); });
  });
}

template <class T>
Status restricted_siso_kernel(const Job<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    PairSolver solver(job.layout, job.restriction, interrupt);
    return for_each_claim(schedule,
                          [&](Index begin, Index end) { return solver.solve(job, begin, end); });
  });
}

template <class T>
Status refit_kernel(const Job<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    LinkRefit refit(job.layout, job.sizes.n_rx, job.sizes.n_tx, job.restriction, interrupt);
    return for_each_claim(schedule, [&](Index begin, Index end) {
      for (; begin < end; ++begin) refit.solve(job, begin);
      return true;
    });
  });
}

template <class T>
Status search_kernel(const Job<T>& job, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    std::unique_ptr<Search> search;
    return for_each_claim(schedule, [&](Index begin, Index end) {
      for (; begin < end; ++begin) {
        if (search && !search->serves(job, begin)) search.reset();
        if (!search) search = std::make_unique<Search>(job, begin, interrupt);
        if (!search->solve(job, begin, schedule)) return false;
      }
      return true;
    });
  });
}

template <class T>
constexpr Solvers<T> kSolvers{siso_kernel<T>, restricted_siso_kernel<T>, ascent_kernel<T>,
                              refit_kernel<T>, search_kernel<T>};

}  // namespace bdris::detail
