// Theta times vectors, for forests and tables.
#pragma once

#include "bdris/detail/surface/restriction.hpp"
#include "bdris/detail/surface/table.hpp"
#include "bdris/detail/surface/tree.hpp"

namespace bdris::detail {

inline Table table_of(const Restriction& restriction, const Layout& layout) {
  return {restriction.table, restriction.states, layout.runs[0].size};
}

// Each lane holds one surface. A table takes only one.
template <class S>
class Multiplier {
 public:
  Multiplier(const Layout& layout, const Restriction& restriction)
      : n_(layout.elements), steps_(restriction.steps), table_(table_of(restriction, layout)) {}

  // Where x goes, in the layout's order. Theta x follows it.
  Complex<S>* vectors() { return vectors_.get(2 * n_); }

  void set_nodes(int lane, const double* nodes) {
    Node<S>* const b = nodes_.get(n_);
    for (Index k = 0; k < n_; ++k) {
      set_lane(b[k].own, lane, nodes[2 * k]);
      set_lane(b[k].edge, lane, nodes[2 * k + 1]);
    }
  }

  // With these states, or else with the nodes that were set.
  void scatter([[maybe_unused]] const Index* states) {
    Complex<S>* const x = vectors();
    if constexpr (kLanes<S> == 1) {
      if (states) return table_.scatter(states, n_, x, x + n_);
    }
    tree_.scatter(steps_, nodes_.get(n_), n_, x, x + n_);
  }

  // For the items from `first` on, one for each lane. False if x holds NaN or infinity.
  template <class T>
  BDRIS_NOINLINE bool apply(const RestrictedProduct<T>& job, Index first) {
    const Layout layout = job.layout;
    const Index n = n_;
    Complex<S>* const x = vectors();
    for (int lane = 0; lane < kLanes<S>; ++lane) {
      const std::complex<T>* const from = job.x[first + lane];
      for (Index k = 0; k < n; ++k) put_lane(x[k], lane, widen(from[layout.element(k)]));
      if (steps_) set_nodes(lane, job.nodes[first + lane]);
    }
    scatter(steps_ ? nullptr : job.states[first]);
    S poison{};
    for (Index k = 0; k < n; ++k) poison += 0 * x[k].re + 0 * x[k].im;
    for (int lane = 0; lane < kLanes<S>; ++lane) {
      std::complex<T>* const to = job.out + (first + lane) * n;
      for (Index k = 0; k < n; ++k) to[layout.element(k)] = narrow<T>(take_lane(x[n + k], lane));
    }
    return sum_lanes(poison) == 0;
  }

 private:
  Index n_;
  const Index* steps_;
  Table table_;
  TreeProduct<S> tree_;
  Scratch<Complex<S>> vectors_;
  Scratch<Node<S>> nodes_;
};

}  // namespace bdris::detail
