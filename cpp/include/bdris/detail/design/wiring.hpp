// The susceptances with which a sparse wiring takes given states exactly.
//
// A state u asks for b Re(u) = Im(u), so r states give each row of b r equations. The rows are
// solved from the last on, each for its diagonal and its wires to earlier elements. That takes
// r - 1 such wires. The first rows of a group have fewer, and reciprocity settles the rest. On
// smooth waves a row's neighbours are nearly alike, and errors grow from row to row. All rows are
// then solved at once.
#pragma once

#include "bdris/detail/design/least_norm.hpp"
#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/design/waves.hpp"
#include "bdris/detail/linalg/least_squares.hpp"
#include "bdris/detail/surface/circuit.hpp"

namespace bdris::detail {

class ExactWiring {
 public:
  struct Outcome {
    double missed = 0;  // The length of the currents that b does not draw.
    double risk =
        0;  // The share of the channel that rounding could lose, here or in another program.
  };

  BDRIS_COLD ExactWiring(LinkViews& link, const Restriction& wiring)
      : link_(link),
        wires_(wires_of(wiring, link.layout.elements)),
        has_chords_(wiring.wires.chord_count > 0),
        circuit_(wiring, link.layout.elements, link.band().interrupt),
        least_norm_(has_chords_ ? circuit_.rows() : wires_, link.band().interrupt) {
    for (const std::vector<Wire>& row : has_chords_ ? circuit_.rows() : wires_)
      widest_ = std::max(widest_, static_cast<Index>(row.size()) + 1);
  }

  // On real or sparse channels no finite b takes the wanted states. Those that lie `perturbation`
  // beside them mend that, and at an optimum they cost only about its square.
  BDRIS_NOINLINE Outcome design(Waves& waves, bool at_once, double perturbation,
                                RandomGenerator& random, double* b) {
    const Band& band = link_.band();
    Outcome outcome;
    for (Index g = 0; g < band.groups(); ++g) {
      u_ = waves[g];
      if (perturbation > 0 && u_.count() > 0) {
        const double size = perturbation * std::sqrt(6 / static_cast<double>(u_.size()));
        for (double* z = u_[0]; z < u_[u_.count()]; ++z) *z += size * random.real();
        u_.orthonormalise(u_.count(), u_.count(), band.interrupt);
      }
      link_.to_ports(g, u_);
      solve_group(band.edges[g], at_once, b, outcome);
    }
    outcome.missed = std::sqrt(outcome.missed);
    if (has_chords_) {
      circuit_.factor(b);
      outcome.risk += circuit_.defect();
    }
    return outcome;
  }

 private:
  static constexpr double kRounding = 0x1p-52;
  static constexpr double kLargest = 1e18;  // Keeps a failed attempt finite.
  static constexpr Index kWidest = 256;     // Of a row at once. The time grows with its square.

  void solve_group(Index first, bool at_once, double* b, Outcome& outcome) {
    const Index n = u_.size();
    const Index r = padded(std::max<Index>(u_.count(), 1));
    double* const voltages = scratch_.get((2 * r + 1) * n);  // By element, like the currents.
    double* const currents = voltages + n * r;               // What is still to be drawn.
    double* const squares = currents + n * r;
    std::fill_n(voltages, 2 * n * r, 0.0);
    for (Index e = 0; e < n; ++e) {
      for (Index k = 0; k < u_.count(); ++k) {
        voltages[e * r + k] = u_.at(k, e).re;
        currents[e * r + k] = u_.at(k, e).im;
      }
      squares[e] = dot(voltages + e * r, voltages + e * r, r);
    }
    if (at_once && r * widest_ <= kWidest) {
      least_norm_.solve(first, n, r, voltages, currents, b);
    } else {
      for (Index e = n - 1; e >= 0; --e) solve_row(first, e, r, voltages, currents, b);
    }
    outcome.missed += dot(currents, currents, n * r);

    // Rounding each entry costs `stress`. A dense solver's errors go by the peak.
    double stress = 0;
    double peak = 0;
    for (Index e = 0; e < n; ++e) {
      const auto add = [&](Index other, Index slot) {
        stress += std::abs(b[slot]) * (squares[e] + squares[other]);
        peak = std::max(peak, std::abs(b[slot]));
      };
      add(e, 2 * (first + e));
      for (const Wire& wire : wires_[first + e]) add(wire.earlier - first, wire.slot);
    }
    outcome.risk = std::max(outcome.risk, kRounding * (stress + peak / static_cast<double>(n)));
  }

  void solve_row(Index first, Index e, Index r, const double* voltages, double* currents,
                 double* b) {
    const std::vector<Wire>& wires = wires_[first + e];
    const auto count = static_cast<Index>(wires.size()) + 1;
    const auto end_of = [&](Index c) { return c == 0 ? e : wires[c - 1].earlier - first; };
    double* const columns = system_.columns(count, r);
    for (Index c = 0; c < count; ++c) std::copy_n(voltages + end_of(c) * r, r, columns + c * r);
    std::copy_n(currents + e * r, r, columns + count * r);
    const double* const weights = system_.solve();
    for (Index c = 0; c < count; ++c) {
      const Index other = end_of(c);
      const double value = std::abs(weights[c]) < kLargest ? weights[c] : 0;
      b[c == 0 ? 2 * (first + e) : wires[c - 1].slot] = value;
      add_scaled(-value, voltages + other * r, currents + e * r, r);
      if (c > 0) add_scaled(-value, voltages + e * r, currents + other * r, r);
    }
    link_.band().interrupt.count(count * r * r);
  }

  LinkViews& link_;
  std::vector<std::vector<Wire>> wires_;
  bool has_chords_;
  CircuitProduct circuit_;
  LeastNorm least_norm_;
  Index widest_ = 0;  // The most elements in a row of the elimination.
  Vectors u_;
  LeastSquares system_;
  Scratch<double> scratch_;
};

}  // namespace bdris::detail
