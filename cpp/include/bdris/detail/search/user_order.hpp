// An order of the users that follows from their channels and weights alone. Searching in that order
// makes the answer the same however the caller numbers them.
#pragma once

#include <algorithm>

#include "bdris/detail/search/problem.hpp"

namespace bdris::detail {

// Compares the rows of h_ri number by number, then those of h_rt, and then the weights.
template <class T>
bool comes_before(const SearchProblem<T>& problem, Index item, Index one, Index other) {
  const Index tones = problem.sizes.tones;
  for (const bool direct : {false, true}) {
    const Operand<std::complex<T>>& h = direct ? problem.h_rt : problem.h_ri;
    const Index length = 2 * (direct ? problem.sizes.n_tx : problem.layout.elements);
    for (Index s = 0; h.data && s < tones; ++s) {
      const T* const rows = reinterpret_cast<const T*>(h[item * tones + s]);
      const T* const end = rows + (one + 1) * length;
      const auto [mine, theirs] = std::mismatch(end - length, end, rows + other * length);
      if (mine != end) return *mine < *theirs;
    }
  }
  return problem.weights.data && problem.weights[item][one] < problem.weights[item][other];
}

// By insertion, which is safe although the channels have not yet been checked for NaN. The antennas
// of one receiver keep their order.
template <class T>
void order_users(const SearchProblem<T>& problem, Index item, Index* order) {
  for (Index user = 0; user < problem.sizes.n_rx; ++user) {
    Index place = user;
    for (; problem.objective == Aim::sum_rate && place > 0; --place) {
      if (!comes_before(problem, item, user, order[place - 1])) break;
      order[place] = order[place - 1];
    }
    order[place] = user;
  }
}

}  // namespace bdris::detail
