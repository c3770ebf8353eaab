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
  using Kind = SurfaceKind;

  [[nodiscard]] Restriction restriction() const {
    return {kind,
            {wires.steps.data(), wires.chords.data(), length(wires.chords) / 2, wires.most_states},
            {table.data(), settings, tones, data_or_null(ring)}};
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
  std::vector<Index> listed{};  // If it takes them as states: the slots, group by group.

  double z0 = kZ0;
  std::shared_ptr<const Impedances> coupling{};
  bool is_linear = true;  // It has neither that nor an h_ii.
};

}  // namespace bdris::detail
