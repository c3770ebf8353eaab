// Theta times vectors, for the stored forms other than modes.
#pragma once

#include "bdris/detail/surface/circuit.hpp"
#include "bdris/detail/surface/table.hpp"
#include "bdris/detail/surface/tree.hpp"
#include "bdris/detail/surface/unitary.hpp"

namespace bdris::detail {

inline Table table_of(const Restriction& restriction, const Layout& layout) {
  return {restriction.table.entries, restriction.table.count, layout.runs[0].size};
}

// Each lane holds one surface. Only forests take more than one.
template <class S>
class Multiplier {
 public:
  Multiplier(const Layout& layout, const Restriction& restriction, InterruptCheck& interrupt)
      : layout_(layout),
        n_(layout.elements),
        restriction_(restriction),
        table_(table_of(restriction, layout)),
        circuit_(kLanes<S> == 1 ? restriction : Restriction{}, n_, interrupt) {}

  // Where x goes, in the layout's order. Theta x follows it.
  Complex<S>* vectors() { return vectors_.get(2 * n_); }

  void set_values(int lane, const double* values) {
    values_ = values;
    if (restriction_.kind == SurfaceKind::unitary) return;
    if (!restriction_.is_forest()) return circuit_.factor(values);
    Node<S>* const b = nodes_.get(n_);
    for (Index k = 0; k < n_; ++k) {
      set_lane(b[k].own, lane, values[2 * k]);
      set_lane(b[k].edge, lane, values[2 * k + 1]);
    }
  }

  // For real components, on one of the table's subcarriers.
  void set_states(const Index* states, Index tone = 0) {
    states_ = states;
    const Choices& table = restriction_.table;
    circuit_.factor_components(
        [&](Index slot) { return widen(table.entries[states[slot] * table.tones + tone]); });
  }

  // With these states of a table of blocks, or else with what was set.
  void scatter([[maybe_unused]] const Index* states) {
    Complex<S>* const x = vectors();
    if constexpr (kLanes<S> == 1) {
      if (states) return table_.scatter(states, n_, x, x + n_);
      if (restriction_.kind == SurfaceKind::unitary)
        return scatter_unitary(layout_, values_, x, x + n_, scratch_);
      if (!restriction_.is_forest()) return circuit_.scatter(x, x + n_);
    }
    tree_.scatter(restriction_.wires.steps, nodes_.get(n_), n_, x, x + n_);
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
      // The columns of one product share a surface, which need not be factored again.
      const double* const values = restriction_.is_discrete() ? nullptr : job.values[first + lane];
      if (values && (kLanes<S> > 1 || values != values_)) set_values(lane, values);
      if (restriction_.kind == SurfaceKind::components && job.states[first] != states_)
        set_states(job.states[first]);
    }
    scatter(restriction_.kind == SurfaceKind::states ? job.states[first] : nullptr);
    S poison{};
    for (Index k = 0; k < n; ++k) poison += 0 * x[k].re + 0 * x[k].im;
    for (int lane = 0; lane < kLanes<S>; ++lane) {
      std::complex<T>* const to = job.out + (first + lane) * n;
      for (Index k = 0; k < n; ++k) to[layout.element(k)] = narrow<T>(take_lane(x[n + k], lane));
    }
    return sum_lanes(poison) == 0;
  }

 private:
  Layout layout_;
  Index n_;
  Restriction restriction_;
  const double* values_ = nullptr;
  const Index* states_ = nullptr;
  Table table_;
  TreeProduct<S> tree_;
  CircuitProduct circuit_;
  Scratch<Complex<S>> vectors_, scratch_;
  Scratch<Node<S>> nodes_;
};

}  // namespace bdris::detail
