// The batch loops over links with several antennas or subcarriers.
#pragma once

#include "batch_loop.hpp"
#include "bdris/detail/mimo/solve_links.hpp"
#include "bdris/detail/search/search.hpp"

namespace bdris::detail {

template <class T>
Status mimo_kernel(const MimoProblem<T>& problem, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    return with_link_solver(problem, interrupt, [&](auto& solver) {
      return for_each_claim(
          schedule, [&](Index begin, Index end) { return solver.solve(problem, begin, end); });
    });
  });
}

template <class T>
Status search_kernel(const SearchProblem<T>& problem, Schedule schedule) {
  return guarded(schedule, [&](InterruptCheck& interrupt) {
    Search solver(problem.layout, problem.sizes, problem.objective, interrupt, problem.restriction,
                  problem.impedances, problem.terms);
    return for_each_claim(schedule, [&](Index begin, Index end) {
      while (begin < end && solver.solve(problem, begin)) ++begin;
      return begin == end;
    });
  });
}

template <class T>
constexpr LinkKernels<T> kLinkKernels{mimo_kernel<T>, search_kernel<T>};

}  // namespace bdris::detail
