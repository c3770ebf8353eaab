// From a caller's dense Theta to the stored form of a surface. _solvers/start.py does the same.
#pragma once

#include "bdris/detail/call/stored_theta.hpp"
#include "bdris/detail/design/store.hpp"
#include "bdris/detail/linalg/inverse.hpp"

namespace bdris::detail {

class StartReader {
 public:
  // With a table that has subcarriers, it is the Theta of the first.
  BDRIS_COLD static StoredTheta<double> read(const Matrix<double>& theta,
                                             const std::shared_ptr<const Architecture>& surface,
                                             Index most_modes) {
    const Index n = surface->walk.n;
    if (theta.rows() != n || theta.cols() != n || !theta.allFinite())
      refuse("start must be finite, and N x N for N = " + std::to_string(n));
    const Index largest = surface->walk.runs.back().size;
    StartReader reader(
        {surface, surface->wires.steps.empty() ? std::max(most_modes, largest) : most_modes});
    const std::vector<Index> edges = edges_of(reader.layout_);
    for (Index g = 0; g + 1 < length(edges); ++g)
      reader.read_group(theta, g, edges[g], edges[g + 1] - edges[g]);
    if (surface->kind == SurfaceKind::wiring || surface->kind == SurfaceKind::components)
      reader.set_circuit(*surface);
    Matrix<double> rebuilt(n, n);
    reader.stored_.write(rebuilt.data(), false);
    require(((rebuilt - theta).array().abs() <= kTolerance).all(),
            "start is not a Theta that this surface can take. It must have the same groups or "
            "smaller ones inside them, and blocks that the wiring or the table can make");
    return std::move(reader.stored_);
  }

 private:
  static constexpr double kTolerance = 1e-4;  // Of an entry, which single precision stays within.
  static constexpr double kShift = 1e-9;      // Keeps the admittance of a short circuit finite.

  explicit StartReader(StoredTheta<double> empty)
      : stored_(std::move(empty)),
        layout_(stored_.layout()),
        record_(stored_.modes.empty() ? stored_.values.data() : stored_.modes.data()) {}

  void read_group(const Matrix<double>& theta, Index group, Index first, Index size) {
    const Architecture& surface = *stored_.surface;
    AnyRows block(size, size);
    for_each_entry({1, size, size}, [&](Index /*s*/, Index i, Index j) {
      set_entry(block[i], j, widen(theta(layout_.element(first + i), layout_.element(first + j))));
    });
    if (surface.kind == SurfaceKind::states) {
      stored_.states[group] = nearest(surface, [&](const std::complex<double>* state) {
        double distance = 0;
        for_each_entry({1, size, size}, [&](Index /*s*/, Index i, Index j) {
          distance += abs2(entry(block[i], j) + widen(-*state++));
        });
        return distance;
      });
    } else if (surface.wires.steps.empty()) {
      write_unitary(block, size, surface.kind == SurfaceKind::ideal);
    } else {  // z0 Y is 2 inv(I + Theta) - I. Without loss, a short circuit is turned a little.
      const bool has_loss = surface.kind == SurfaceKind::components;
      for (Index i = 0; i < size; ++i) {
        set_entry(
            block[i], i,
            entry(block[i], i) + Complex<double>{has_loss ? 1 + kShift : 1, has_loss ? 0 : kShift});
      }
      invert(block.target(), size, -1, interrupt_);
      for (Index i = 0; i < size; ++i) {
        std::vector<std::complex<double>>& row = admittances_.emplace_back();
        for (Index j = i; j >= 0; --j)
          row.push_back(2.0 * narrow<double>(entry(block[i], j)) - (i == j ? 1.0 : 0.0));
      }
    }
  }

  void write_unitary(AnyRows& block, Index size, bool is_symmetric) {
    std::vector<double> identity(static_cast<std::size_t>(size * size));
    for (Index i = 0; i < size; ++i) identity[i * (size + 1)] = 1;
    Store store(layout_, interrupt_);
    const RealBlock own{block.source(), identity.data(), size, size};
    if (!is_symmetric) {
      Vectors().orthonormalise(block.target(), size, interrupt_);
      return void(record_ = store.write_unitary(own, record_));
    }
    AnyRows conjugate = block;
    RandomGenerator random;
    transpose(block.source(), size, size, -1, conjugate.target());
    Takagi(interrupt_).factor(conjugate.source(), 1, 1e-8, size, random, block.target());
    record_ = store.write_modes(own, record_);
  }

  void set_circuit(const Architecture& surface) {
    const Index n = layout_.elements;
    const auto& places = surface.wires.places;
    Numbers y;  // The entries of z0 Y, and then the components.
    for (const auto& [later, earlier] : places) y.push_back(admittances_[later][later - earlier]);
    if (surface.kind == SurfaceKind::wiring) {
      const auto wires = wires_of(surface.restriction(), n);
      for (Index k = 0; k < n; ++k) {
        stored_.values[2 * k] = y[k].imag();
        for (const Wire& wire : wires[k])
          stored_.values[wire.slot] = admittances_[k][k - wire.earlier].imag();
      }
      return;
    }
    for (Index part = n; part < length(y); ++part) {
      y[places[part].first] += y[part];
      y[places[part].second] += y[part];
      y[part] = -y[part];
    }
    const auto reflection = [](std::complex<double> own) { return (1.0 - own) / (1.0 + own); };
    for (Index part = 0; part < length(y); ++part) {
      stored_.states[part] = nearest(surface, [&](const std::complex<double>* setting) {
        return std::abs(reflection(*setting) - reflection(y[part]));
      });
    }
  }

  template <class Distance>
  static Index nearest(const Architecture& surface, const Distance& distance) {
    const Index stride = length(surface.table) / surface.settings;
    const auto of = [&](Index q) { return distance(surface.table.data() + q * stride); };
    Index best = 0;
    for (Index q = 1; q < surface.settings; ++q) best = of(q) < of(best) ? q : best;
    return best;
  }

  StoredTheta<double> stored_;
  Layout layout_;
  double* record_;                    // Of the next group.
  std::vector<Numbers> admittances_;  // Of each place, to itself and those before it in its group.
  InterruptCheck interrupt_;
};

}  // namespace bdris::detail
