// One Theta in its stored form, with its products and its components.
#pragma once

#include "bdris/detail/call/architecture.hpp"
#include "bdris/detail/surface/apply.hpp"
#include "bdris/detail/surface/expand.hpp"
#include "bdris/detail/surface/multiplier.hpp"

namespace bdris::detail {

template <class T>
struct StoredTheta {
  using Kind = Architecture::Kind;

  StoredTheta(std::shared_ptr<const Architecture> shared, Index most)
      : surface(std::move(shared)), most_modes(most) {
    const Restriction restriction = surface->restriction();
    if (restriction.is_discrete()) {
      states.resize(restriction.width(layout()));
    } else if (restriction.kind == Kind::ideal) {
      modes.resize(layout().width);
    } else {
      values.resize(restriction.width(layout()));
    }
  }

  [[nodiscard]] Layout layout() const { return surface->walk.layout(most_modes); }

  // y = Theta x, for so many columns.
  void apply(const std::complex<T>* x, Index columns, std::complex<T>* y) const {
    const Layout own = layout();
    const Index n = own.elements;
    Scratch<std::complex<T>> scratch;
    if (surface->kind == Kind::ideal) {
      for (Index j = 0; j < columns; ++j)
        apply_theta(own, modes.data(), x + j * n, y + j * n, scratch);
      return;
    }
    scatter(
        columns, [&](Index j, Index k) { return widen(x[j * n + own.element(k)]); },
        [&](Index j, Index k, Complex<double> z) { y[j * n + own.element(k)] = narrow<T>(z); });
  }

  // Column-major, as a whole or block after block.
  void write(std::complex<T>* out, bool as_blocks) const {
    const Layout own = layout();
    const Index n = own.elements;
    const Index most = surface->walk.runs.back().size;
    require(!as_blocks || own.run_count == 1, "blocks need groups of one size");
    if (surface->kind == Kind::ideal) {
      InterruptCheck unstoppable;
      Expander<T> expander(own, unstoppable);
      return as_blocks ? expander.write_blocks(modes.data(), most, n / most, out)
                       : expander.write_dense(modes.data(), out);
    }
    // One product gives a column of every block. A block lists its elements as they ascend.
    const std::vector<Index> ranks = surface->walk.ranks();
    std::vector<Index> rows(n);
    const auto key = [&](Index k) { return Ends{as_blocks ? k - ranks[k] : 0, own.element(k)}; };
    const std::vector<Index> order = sorted_by(n, key);
    for (Index row = 0; row < n; ++row) rows[order[row]] = row;
    const Index side = as_blocks ? most : n;
    std::fill_n(out, n * side, std::complex<T>{});
    scatter(
        most, [&](Index j, Index k) { return Complex<double>{ranks[k] == j ? 1.0 : 0.0, 0}; },
        [&](Index j, Index k, Complex<double> z) {
          const Index driven = k - ranks[k] + j;
          if (driven < n && ranks[driven] == j)
            out[rows[driven] * side + rows[k] % side] = narrow<T>(z);
        });
  }

  // z0 times the susceptance of each component. The wires must be the surface's own, or for modes
  // all that there can be.
  [[nodiscard]] std::vector<double> susceptances(const Wires& wires) const {
    const Index n = surface->walk.n;
    std::vector<double> b;  // At first, the entries of z0 B.
    if (surface->kind == Kind::wiring) {
      for (Index k = 0; k < n; ++k) b.push_back(values[2 * k]);
      for (Index k = 0; k < n; ++k) {
        if (wires.steps[k] > 0) b.push_back(values[2 * k + 1]);
      }
      b.insert(b.end(), values.begin() + 2 * n, values.end());
    } else {
      b = entries_of_modes(wires);
    }
    for (Index part = n; part < length(b); ++part) {
      b[wires.places[part].first] += b[part];
      b[wires.places[part].second] += b[part];
      b[part] = -b[part];
    }
    return b;
  }

  // These two are in the order in which users see the groups or the surface's circuit().
  [[nodiscard]] std::vector<double> listed_siemens(const Wires& circuit) const {
    const std::vector<double> b = susceptances(circuit);
    return circuit.list([&](Index part) { return b[part] / surface->z0; });
  }

  [[nodiscard]] std::vector<Index> listed_states() const {
    if (surface->kind == Kind::states) return states;
    return surface->wires.list([&](Index part) { return states[part]; });
  }

  std::shared_ptr<const Architecture> surface;
  Index most_modes;
  std::vector<T> modes;  // One of these three holds it.
  std::vector<double> values;
  std::vector<Index> states;
  Index tone = 0;          // Of the table, whose blocks the products take.
  bool is_absent = false;  // It only stood in for a link that has no surface.

 private:
  // For the forms other than modes. Column j has get(j, k) at place k, and so does its answer.
  template <class Get, class Put>
  void scatter(Index columns, const Get& get, const Put& put) const {
    InterruptCheck unstoppable;
    Multiplier<double> multiplier(layout(), surface->restriction(), unstoppable);
    std::vector<Index> blocks;
    if (surface->kind == Kind::states) {
      for (const Index state : states) blocks.push_back(state * surface->tones + tone);
    } else if (surface->kind == Kind::components) {
      multiplier.set_states(states.data(), tone);
    } else {
      multiplier.set_values(0, values.data());
    }
    const Index n = surface->walk.n;
    Complex<double>* const x = multiplier.vectors();
    for (Index j = 0; j < columns; ++j) {
      for (Index k = 0; k < n; ++k) x[k] = get(j, k);
      multiplier.scatter(data_or_null(blocks));
      for (Index k = 0; k < n; ++k) put(j, k, x[n + k]);
    }
  }

  // z0 B is -I - V diag(tan(phase / 2) - 1) V^T. A phase is kept 1e-6 from a short circuit, which
  // costs about the square of that.
  [[nodiscard]] std::vector<double> entries_of_modes(const Wires& wires) const {
    const Layout own = layout();
    std::vector<const T*> records;  // Of each place's group.
    std::vector<Index> sizes, firsts;
    std::vector<double> weights;  // Of each mode, from its group's first place on.
    const T* record = modes.data();
    for (const Run& run : own) {
      for (Index g = 0; g < run.count; ++g, record += own.record(run.size)) {
        firsts.insert(firsts.end(), run.size, length(sizes));
        sizes.insert(sizes.end(), run.size, run.size);
        records.insert(records.end(), run.size, record);
        for (Index k = 0; k < own.modes(run.size); ++k) {
          const double most = 3.141592653589793 - 1e-6;
          const double phase = std::atan2(double{record[2 * k + 1]}, double{record[2 * k]});
          weights.push_back(std::tan(std::clamp(phase, -most, most) / 2) - 1);
        }
        weights.resize(sizes.size());
      }
    }
    std::vector<double> b;
    for (const auto& [later, earlier] : wires.places) {
      const Index n = sizes[later];
      const Index first = firsts[later];
      const T* v = records[later] + 2 * own.modes(n);
      double sum = later == earlier ? 1 : 0;
      for (Index k = 0; k < own.modes(n); ++k) {
        const double both =
            n == 1 ? 1 : double{v[k * n + later - first]} * v[k * n + earlier - first];
        sum += weights[first + k] * both;
      }
      b.push_back(-sum);
    }
    return b;
  }
};

}  // namespace bdris::detail
