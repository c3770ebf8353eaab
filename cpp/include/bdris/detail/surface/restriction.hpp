// What a surface can do within its groups.
#pragma once

#include <cstdint>

#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

enum class SurfaceKind : std::uint8_t {
  ideal,       // Every symmetric unitary block.
  unitary,     // Blocks that need not be symmetric.
  wiring,      // Ideal components on some pairs of elements.
  states,      // A table of blocks.
  components,  // A wiring with a table of admittances, times z0.
};

// The layout's order lists each group parents first.
struct Graph {
  const Index* steps = nullptr;   // Of the forest that spans it.
  const Index* chords = nullptr;  // The other wires, each as a later and an earlier place.
  Index chord_count = 0;
  Index most_states = 0;  // That it can take exactly, of which a stream needs two.
};

struct Choices {
  const std::complex<double>* entries = nullptr;  // One after another, each with its subcarriers.
  Index count = 0;
  Index tones = 1;
  const Index* ring = nullptr;  // If they are equally spaced on a circle, their order.
};

struct Restriction {
  SurfaceKind kind = SurfaceKind::ideal;
  Graph wires{};    // Of a wiring, or of components.
  Choices table{};  // Of states, or of components.

  [[nodiscard]] bool is_discrete() const {
    return kind == SurfaceKind::states || kind == SurfaceKind::components;
  }
  [[nodiscard]] bool is_forest() const {
    return kind == SurfaceKind::wiring && wires.chord_count == 0;
  }

  // The numbers that hold one surface: indices into the table, or else real ones.
  [[nodiscard]] Index width(const Layout& layout) const {
    Index groups = 0;
    Index records = 0;
    for (const Run& run : layout) {
      groups += run.count;
      records += run.count * layout.unitary_record(run.size);
    }
    switch (kind) {
      case SurfaceKind::unitary: return records;
      case SurfaceKind::wiring: return 2 * layout.elements + wires.chord_count;
      case SurfaceKind::states: return groups;
      case SurfaceKind::components: return 2 * layout.elements - groups + wires.chord_count;
      default: return layout.width;
    }
  }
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
