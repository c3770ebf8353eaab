// What a surface can do, where that is not every symmetric unitary block: a wiring, perhaps with
// a table for its components, a table of blocks, or blocks that need not be symmetric.
#pragma once

#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// With a wiring, the layout's order lists each group parents first.
struct Restriction {
  const Index* steps = nullptr;                 // Of the forest that spans a wiring.
  const std::complex<double>* table = nullptr;  // State by state, with each one's subcarriers.
  Index states = 0;
  const Index* ring = nullptr;    // If the states are equally spaced on a circle, their order.
  Index tones = 1;                // Of the table.
  const Index* chords = nullptr;  // The other wires, each as a later and an earlier place.
  Index chord_count = 0;
  Index most_states = 0;  // That the wiring can take exactly, of which a stream needs two.
  bool is_unitary = false;
  const std::complex<double>* admittances = nullptr;  // Times z0. A wiring's own kind of table.

  [[nodiscard]] bool is_discrete() const { return table || admittances; }
  [[nodiscard]] bool is_forest() const { return steps && chord_count == 0 && !admittances; }

  // The groups or the components that each take a state from the table.
  [[nodiscard]] Index parts(const Layout& layout) const {
    Index groups = 0;
    for (const Run& run : layout) groups += run.count;
    return admittances ? 2 * layout.elements - groups + chord_count : groups;
  }

  // A table starts from modes too.
  [[nodiscard]] bool has_modes() const { return !steps && !is_unitary; }

  // The real numbers that hold one surface.
  [[nodiscard]] Index width(const Layout& layout) const {
    if (steps) return 2 * layout.elements + chord_count;
    Index sum = 0;
    for (const Run& run : layout) sum += run.count * layout.unitary_record(run.size);
    return is_unitary ? sum : layout.width;
  }
};

// `links` is a SisoProblem, or a MimoProblem that holds the answers for a continuous surface.
template <class Links>
struct RestrictedProblem {
  Links links;
  Restriction restriction;
  double* values;  // Of a wiring.
  Index* states;   // Or one for each group, with a table.
};

template <class T>
struct RestrictedProduct {
  Layout layout;
  Restriction restriction;
  Operand<double> values;
  Operand<Index> states;
  Operand<std::complex<T>> x;
  std::complex<T>* out;
};

}  // namespace bdris::detail
