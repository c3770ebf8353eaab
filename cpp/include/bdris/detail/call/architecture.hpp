// A surface that has been read and checked. Any number of links and threads may share it.
#pragma once

#include <memory>

#include "bdris/detail/call/wires.hpp"
#include "bdris/detail/surface/impedances.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris::detail {

constexpr double kZ0 = 50;  // In ohms, without coupling.

using Numbers = std::vector<std::complex<double>>;

struct Architecture {
  enum class Kind : std::uint8_t { ideal, unitary, wired, states, components };

  [[nodiscard]] Restriction restriction() const {
    Restriction own;
    own.steps = data_or_null(wires.steps);
    own.chords = wires.chords.data();
    own.chord_count = length(wires.chords) / 2;
    own.most_states = kind == Kind::wired ? wires.most_states : 0;
    own.is_unitary = kind == Kind::unitary;
    (kind == Kind::states ? own.table : own.admittances) = data_or_null(table);
    own.states = settings;
    own.ring = data_or_null(ring);
    own.tones = tones;
    return own;
  }

  // Without a wiring, all pairs in a group have a component.
  [[nodiscard]] Wires circuit() const { return wires.steps.empty() ? Wires::full(walk) : wires; }

  Grouping walk;
  Kind kind = Kind::ideal;
  Wires wires{};

  Numbers table{};  // Row-major blocks, or admittances times z0. A setting has all its subcarriers.
  Index settings = 0;
  Index tones = 1;
  std::vector<Index> ring{};
  double gain = 1;  // No state amplifies by more.

  // Real components start from an ideal design, and the search takes only some of their settings.
  std::shared_ptr<const Architecture> ideal{}, searched{};
  std::vector<Index> usable{};

  double z0 = kZ0;
  std::shared_ptr<const Impedances> coupling{};
};

}  // namespace bdris::detail
