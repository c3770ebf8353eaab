// The batch loop over MIMO links.
#pragma once

#include "bdris/detail/mimo/solve_links.hpp"
#include "claims.hpp"

namespace bdris::detail {

template <class T>
Status link_kernel(const MimoProblem<T>& problem, Schedule schedule) {
  return guarded(schedule, [&](Pulse& pulse) {
    return with_link_solver(problem, pulse, [&](auto& solver) {
      return for_each_claim(
          schedule, [&](Index begin, Index end) { return solver.solve(problem, begin, end); });
    });
  });
}

}  // namespace bdris::detail
