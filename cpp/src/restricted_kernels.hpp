// The batch loops for the power on forests and tables, and for products with any restricted
// surface.
#pragma once

#include "batch_loop.hpp"
#include "bdris/detail/search/refit_power.hpp"
#include "bdris/detail/siso/solve_pairs.hpp"

namespace bdris::detail {

template <class T>
Status pair_kernel(const RestrictedProblem<SisoProblem<T>>& problem, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    PairSolver solver(problem.links.layout, problem.restriction, interrupt);
    return for_each_claim(
        schedule, [&](Index begin, Index end) { return solver.solve(problem, begin, end); });
  });
}

template <class T>
Status refit_kernel(const RestrictedProblem<MimoProblem<T>>& problem, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    const MimoProblem<T>& links = problem.links;
    LinkRefit refit(links.layout, links.n_rx, links.n_tx, problem.restriction, interrupt);
    return for_each_claim(schedule, [&](Index begin, Index end) {
      for (; begin < end; ++begin) refit.solve(problem, begin);
      return true;
    });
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

template <class T>
constexpr RestrictedKernels<T> kRestrictedKernels{pair_kernel<T>, refit_kernel<T>,
                                                  product_kernel<T>};

}  // namespace bdris::detail
