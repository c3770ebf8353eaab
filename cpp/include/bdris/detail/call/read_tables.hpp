// Reads the tables of states and of components. _problem/table.py and components.py do the same for
// Python.
#pragma once

#include "bdris/detail/call/listing.hpp"
#include "bdris/detail/call/passive.hpp"

namespace bdris::detail {

constexpr double kShortCircuit =
    1e100;  // An admittance, times z0, that no larger one differs from.
constexpr double kTableRounding = 1e-6;  // In a table that was once in single precision.

// The states anticlockwise, if they are equally spaced on a circle.
BDRIS_COLD inline std::vector<Index> ring_of(const Numbers& states) {
  const Index count = length(states);
  std::vector<Index> order = sorted_by(count, [&](Index q) { return std::arg(states[q]); });
  const std::complex<double> first = states[order[0]];
  bool is_ring = count > 1 && std::abs(first) > 1e-30;
  for (Index k = 0; k < count; ++k) {
    const double angle = 6.283185307179586 * static_cast<double>(k) / static_cast<double>(count);
    is_ring &=
        std::abs(states[order[k]] - first * std::polar(1.0, angle)) < 1e-14 * std::abs(first);
  }
  if (!is_ring) order.clear();
  return order;
}

inline void require_tones(const char* table, Index own, Index tones) {
  if (own == 1 || own == tones) return;
  refuse(std::string(table) + " for " + std::to_string(own) + " subcarriers, but the link has " +
         std::to_string(tones));
}

// Into a surface whose groups are known.
BDRIS_COLD inline void read_states(const std::vector<Subcarriers<double>>& states, Index tones,
                                   Architecture& surface) {
  const Index size = surface.walk.runs[0].size;
  surface.kind = Architecture::Kind::states;
  surface.settings = length(states);
  surface.tones = length(states[0]);
  require_tones("the states are", surface.tones, tones);
  Gains gains;
  Matrix<double> block;
  for (const Subcarriers<double>& state : states) {
    require(length(state) == surface.tones, "all states must have the same number of subcarriers");
    for (const Matrix<double>& given : state) {
      block = given;
      if (surface.walk.runs.size() > 1 || block.rows() != size || block.cols() != size) {
        refuse("a state is " + std::to_string(block.rows()) + " x " + std::to_string(block.cols()) +
               ", but there is a group of " + std::to_string(surface.walk.runs.back().size));
      }
      double gain = 0;
      for (Index i = 0; i < size * size; ++i) {
        require(std::isfinite(block(i).real()) && std::isfinite(block(i).imag()),
                "states must be finite");
        gain = std::max(gain, std::abs(block(i)));
      }
      if (size > 1 && gain < 2) {
        gains.decompose(block);
        gain = gains[0];
      }
      if (gain > kMostGain) {
        refuse("a state amplifies by " + rounded(gain) +
               ", and a passive surface by at most 1. States are complex reflection coefficients, "
               "not phases or impedances. " +
               kGainAdvice);
      }
      if (gain > 1 + kTableRounding) {
        make_state_passive(block, gains);
      } else {
        surface.gain = std::max(surface.gain, gain);
      }
      for (Index i = 0; i < size * size; ++i) surface.table.push_back(block(i / size, i % size));
    }
  }
  if (size == 1 && surface.tones == 1) surface.ring = ring_of(surface.table);
}

// Where near-short capacitors and inductors cancel, rounding decides what the circuit does. Both
// kinds are nearly the same short circuit, so a search takes only one of them.
BDRIS_COLD inline std::vector<Index> usable_settings(const Architecture& surface) {
  const auto sharp = [&](Index q, Index s) {
    const std::complex<double> y = surface.table[q * surface.tones + s];
    return std::abs(y.imag()) > 1e3 * (1 + y.real()) ? y.imag() : 0;
  };
  std::vector<Index> is_opposed(surface.settings);
  for (Index s = 0; s < surface.tones && length(surface.wires.places) > surface.walk.n; ++s) {
    double highest = 0;
    double lowest = 0;
    for (Index q = 0; q < surface.settings; ++q) {
      highest = std::max(highest, sharp(q, s));
      lowest = std::min(lowest, sharp(q, s));
    }
    for (Index q = 0; q < surface.settings; ++q)
      is_opposed[q] |= (highest >= -lowest ? sharp(q, s) < 0 : sharp(q, s) > 0) ? 1 : 0;
  }
  const Index least = *std::min_element(is_opposed.begin(), is_opposed.end());
  std::vector<Index> usable;
  for (Index q = 0; q < surface.settings; ++q) {
    if (is_opposed[q] == least) usable.push_back(q);
  }
  return usable;
}

// Without a wiring all pairs in a group are joined, and they need not be listed to be counted.
inline void require_few_components(const Architecture& surface) {
  constexpr Index kMostInAGroup = 200000;
  const Index size = surface.walk.runs.back().size;
  Index most = surface.kind == Architecture::Kind::ideal ? size * (size + 1) / 2 : 0;
  const std::vector<Index> ranks = surface.walk.ranks();
  std::vector<Index> counts(ranks.size());  // At the first place of each group.
  for (const auto& [later, earlier] : surface.wires.places)
    most = std::max(most, ++counts[later - ranks[later]]);
  if (most <= kMostInAGroup) return;
  refuse("a group has " + std::to_string(most) + " real components, and the limit is " +
         std::to_string(kMostInAGroup) + "; use smaller groups, or a wiring with fewer pairs");
}

// Admittances in another unit all reflect alike. Python's _problem/components.py has the same rule.
inline void require_steering(const Architecture& surface) {
  constexpr double kNearlyOpen = 0.01;
  constexpr double kNearlyShort = 10;
  constexpr Index kSwitch = 4;  // With more settings it is a range, which may pass through 0.
  bool are_open = true;
  bool are_short = true;
  for (const std::complex<double> y : surface.table) {
    are_open = are_open && std::abs(y) < kNearlyOpen;
    are_short = are_short && (std::abs(y) > kNearlyShort || (y.imag() == 0 && y.real() > 1) ||
                              (surface.settings > kSwitch && y == 0.0));
  }
  if (!are_open && !are_short) return;
  refuse(std::string("component cannot steer: its settings are nearly ") +
         (are_open ? "open" : "short") +
         " circuits, as admittances in siemens. For impedances Z in ohms give 1 / Z, and for "
         "capacitances C in farads 2i * pi * frequency * C");
}

// Puts real components into a surface that is ideal or wired.
BDRIS_COLD inline void read_components(const Matrix<double>& siemens, Index tones,
                                       Architecture& surface) {
  require_tones("the component is", siemens.cols(), tones);
  surface.ideal = std::make_shared<Architecture>(surface);
  require_few_components(surface);
  if (surface.kind == Architecture::Kind::ideal) surface.wires = Wires::full(surface.walk);
  surface.kind = Architecture::Kind::components;
  surface.settings = siemens.rows();
  surface.tones = siemens.cols();
  const bool is_real = (siemens.array().imag() == 0).all();  // As no measurement is.
  for (Index i = 0; i < siemens.size(); ++i) {
    std::complex<double> y = siemens(i / surface.tones, i % surface.tones);
    require(std::isfinite(y.real()) && std::isfinite(y.imag()), "component must be finite");
    y *= std::min(surface.z0, kShortCircuit / std::max(std::abs(y.real()), std::abs(y.imag())));
    if (is_real ? y.real() < -kTableRounding : std::abs(1.0 - y) > kMostGain * std::abs(1.0 + y)) {
      refuse(std::string("component has a negative conductance, which is a gain. Admittances are "
                         "G + jB in siemens, so susceptances must be imaginary. ") +
             kGainAdvice);
    }
    surface.table.push_back(y.real() < 0 ? lossless_admittance(y) : y);
  }
  require_steering(surface);

  Architecture searched = surface;
  surface.usable = usable_settings(surface);
  searched.settings = length(surface.usable);
  searched.table.clear();
  for (const Index q : surface.usable) {
    const auto* const y = surface.table.data() + q * surface.tones;
    searched.table.insert(searched.table.end(), y, y + surface.tones);
  }
  list_as_states(searched);
  if (searched.kind == Architecture::Kind::states && length(searched.table) == searched.settings)
    searched.ring = ring_of(searched.table);
  surface.searched = std::make_shared<Architecture>(std::move(searched));
}

// The usable setting whose admittance is nearest over the band, for each susceptance times z0.
inline std::vector<Index> nearest_settings(const Architecture& surface,
                                           const std::vector<double>& susceptances) {
  std::vector<double> middles, spreads;  // The mean susceptance, and the squared distance from it.
  const auto tones = static_cast<double>(surface.tones);
  for (const Index q : surface.usable) {
    const auto* const y = surface.table.data() + q * surface.tones;
    const double middle = std::accumulate(y, y + surface.tones, y[0] * 0.0).imag() / tones;
    double spread = 0;
    for (Index s = 0; s < surface.tones; ++s)
      spread += abs2(Complex<double>{y[s].real(), y[s].imag() - middle});
    middles.push_back(middle);
    spreads.push_back(spread / tones);
  }
  std::vector<Index> nearest;
  for (const double b : susceptances) {
    const auto distance = [&](Index q) {
      const double along = std::clamp(b, -kShortCircuit, kShortCircuit) - middles[q];
      return along * along + spreads[q];
    };
    Index& best = nearest.emplace_back(0);
    for (Index q = 1; q < length(middles); ++q) best = distance(q) < distance(best) ? q : best;
  }
  return nearest;
}

}  // namespace bdris::detail
