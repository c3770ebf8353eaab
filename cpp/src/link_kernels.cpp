// The batch loop over MIMO links. This file is compiled once for each instruction set up to AVX2.
#include "bdris/detail/mimo/solve_links.hpp"
#include "claims.hpp"

namespace bdris::detail {
namespace {

template <class T>
Status solve_mimo(const MimoProblem<T>& problem, Schedule schedule) {
  return guarded(schedule, [&](Pulse& pulse) {
    return with_link_solver(problem, pulse, [&](auto& solver) {
      return for_each_claim(
          schedule, [&](Index begin, Index end) { return solver.solve(problem, begin, end); });
    });
  });
}

constexpr LinkTable kTable{solve_mimo<float>, solve_mimo<double>};

}  // namespace

NamedTable kernel_table() { return {LinkTable::kName, &kTable}; }

}  // namespace bdris::detail
