// Groups of real components with so few settings that all of them can be listed as states.
// _solvers/listing.py does the same for Python.
#pragma once

#include "bdris/detail/call/architecture.hpp"
#include "bdris/detail/surface/circuit.hpp"

namespace bdris::detail {

// A state's digits are the settings of a group's components, whose slots are `listed`.
inline std::vector<Index> states_of(const Architecture& searched, Index choices,
                                    const std::vector<Index>& settings) {
  if (searched.listed.empty() || settings.empty()) return settings;
  std::vector<Index> states(searched.walk.runs[0].count);
  const Index each = length(settings) / length(states);
  for (Index k = 0; k < length(settings); ++k)
    states[k / each] = states[k / each] * choices + settings[searched.listed[k]];
  return states;
}

inline std::vector<Index> settings_of(const Architecture& searched, Index choices,
                                      std::vector<Index> states) {
  if (searched.listed.empty()) return states;
  std::vector<Index> settings(searched.listed.size());
  const Index each = length(settings) / length(states);
  for (Index k = length(settings) - 1; k >= 0; --k) {
    settings[searched.listed[k]] = states[k / each] % choices;
    states[k / each] /= choices;
  }
  return settings;
}

// For groups that are alike. With coupling, only a single element's states are quick to try.
BDRIS_COLD inline void list_as_states(Architecture& surface) {
  constexpr double kMostStates = 4096;
  constexpr double kMostEntries = 1 << 19;  // Of all their blocks, on all subcarriers.
  const Index size = surface.walk.runs[0].size;
  const Index groups = surface.walk.runs[0].count;
  const std::vector<Ends>& places = surface.wires.places;
  const Index each = length(places) / groups;
  const double count = std::pow(static_cast<double>(surface.settings), static_cast<double>(each));
  const double entries = count * static_cast<double>(surface.tones * size * size);
  if (surface.walk.runs.size() > 1 || each * groups != length(places) ||
      static_cast<double>(each) > std::log2(kMostStates) ||
      (size > 1 && (!surface.is_linear || count > kMostStates || entries > kMostEntries)))
    return;
  const std::vector<Index> slots =
      sorted_by(length(places), [&](Index slot) { return places[slot].first / size; });
  for (Index k = 0; k < length(slots); ++k) {
    const auto [later, earlier] = places[slots[k % each]];
    if (places[slots[k]] != Ends{later + k / each * size, earlier + k / each * size}) return;
  }

  Restriction one = surface.restriction();
  one.wires.chord_count /= groups;
  InterruptCheck unstoppable;
  CircuitProduct circuit(one, size, unstoppable);
  std::vector<Complex<double>> x(2 * size);
  std::vector<Index> settings(each);
  Numbers blocks;
  const auto states = static_cast<Index>(std::lround(count));
  for (Index state = 0; state < states; ++state) {
    for (Index k = each - 1, rest = state; k >= 0; --k, rest /= surface.settings)
      settings[k] = rest % surface.settings;
    for (Index s = 0; s < surface.tones; ++s) {
      circuit.factor_components(
          [&](Index slot) { return widen(surface.table[settings[slot] * surface.tones + s]); });
      for (Index row = 0; row < size; ++row) {
        for (Index k = 0; k < size; ++k) x[k] = {k == row ? 1.0 : 0.0, 0};
        circuit.scatter(x.data(), x.data() + size);
        for (Index k = 0; k < size; ++k) blocks.push_back(narrow<double>(x[size + k]));
      }
    }
  }
  surface.kind = Architecture::Kind::states;
  surface.wires = {};
  surface.table = std::move(blocks);
  surface.settings = states;
  surface.listed = slots;
}

}  // namespace bdris::detail
