// The waves in which a coupled link is described.
//
// With the load z_L the link is A - B inv(z_L + z) C. Waves are defined by a load that absorbs
// them: either z0 at each port, or for each group the conjugate of its own block of z. In the
// second case the group's resistance is scaled to I, by its root. With z' for z in those terms,
// the link becomes A' + B' inv(I - Theta S) Theta C', where the echo S is I - 2 inv(z' + I). One
// group has no echo, so it is a link without coupling.
#pragma once

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/linalg/inverse.hpp"
#include "bdris/detail/linalg/orthonormal.hpp"
#include "bdris/detail/surface/impedances.hpp"

namespace bdris::detail {

BDRIS_COLD inline AnyRows matrix_of(const Impedances& z, Index n) {
  AnyRows m(n, n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) set_entry(m[i], j, {z.real[i * n + j], z.imag[i * n + j]});
  }
  return m;
}

class Reference {
 public:
  // Without roots it is z0.
  BDRIS_COLD Reference(const Impedances& z, Impedances::Roots roots, const Band& band)
      : z_(z),
        roots_(roots),
        edges_(band.edges),
        n_(band.layout.elements),
        interrupt_(band.interrupt) {
    if (has_echo()) find_echo();
  }

  [[nodiscard]] bool has_echo() const { return !roots_.root || edges_.size() > 2; }
  [[nodiscard]] const AnyRows& echo() const { return echo_; }

  // Writes A', B' and C', for the impedances in `given`.
  BDRIS_NOINLINE void refer(Band& given, Band& to) {
    work_.resize(n_, given.width);
    scale(given.rows.source(), given.width, std::sqrt(0.5), work_.target());
    if (has_echo()) {
      product(echo_.source(), work_.source(), {n_, n_, given.width}, to.rows.target(), interrupt_);
    } else {
      to.rows.clear();
    }
    for (Index e = 0; e < n_; ++e) {
      for (Index p = 0; p < work_.packs(); ++p)
        to.rows[e][p] = plus_scaled(work_[e][p], -1, to.rows[e][p]);
      scale_row(to.rows[e], -1, given.tx_width, work_[e]);
    }
    given.channel(work_.source(), n_, to.direct);
    to.exponent = given.exponent;
    to.has_direct = true;
  }

  // Turns the vectors V + I of a group, with V real and I imaginary, into those at the ports.
  BDRIS_NOINLINE void to_ports(Index first, Vectors& states) {
    const Index n = states.size();
    const Index corner = first * n_ + first;
    double* const own = scratch_.get(2 * n);
    for (Index k = 0; k < states.count(); ++k) {
      double* const voltage = states[k];
      double* const current = voltage + n;
      std::copy_n(voltage, 2 * n, own);
      for (Index i = 0; i < n; ++i) current[i] = dot(roots_.inverse + corner + i * n_, own + n, n);
      for (Index i = 0; i < n; ++i) {
        const Index row = corner + i * n_;
        voltage[i] = dot(roots_.root + row, own, n) + dot(z_.imag + row, current, n);
      }
      interrupt_.count(3 * n * n);
    }
  }

  // Turns incoming and outgoing waves at the ports into the groups' own, or back, column by column.
  BDRIS_COLD void convert(AnyRows& x, AnyRows& y, bool is_from_ports) {
    AnyRows voltages = x;
    AnyRows currents = x;
    const auto times = [&](const double* m, const AnyRows& from, AnyRows& to) {
      for (std::size_t g = 0; g + 1 < edges_.size(); ++g) {
        for (Index i = edges_[g]; i < edges_[g + 1]; ++i) {
          combine_real(m + i * n_ + edges_[g], from.source().at(edges_[g], 0),
                       edges_[g + 1] - edges_[g], x.width(), to[i]);
        }
      }
    };
    const auto mix = [&](const AnyRows& a, Complex<double> by, const AnyRows& b, AnyRows& to) {
      for (Index e = 0; e < n_; ++e) {
        for (Index p = 0; p < x.packs(); ++p) to[e][p] = plus_product(a[e][p], spread(by), b[e][p]);
      }
    };
    mix(x, {1, 0}, y, voltages);
    mix(x, {-1, 0}, y, currents);
    if (is_from_ports) {
      times(z_.imag, currents, x);
      mix(voltages, {0, 1}, x, x);
      times(roots_.inverse, x, voltages);
      times(roots_.root, currents, y);
    } else {
      times(roots_.inverse, currents, y);
      times(roots_.root, voltages, x);
      times(z_.imag, y, voltages);
      mix(x, {0, -1}, voltages, voltages);
    }
    mix(voltages, {1, 0}, y, x);
    mix(voltages, {-1, 0}, y, y);
  }

 private:
  // `factor` times the inverse roots times m.
  BDRIS_NOINLINE void scale(Source m, Index columns, double factor, Target out) const {
    for (std::size_t g = 0; g + 1 < edges_.size(); ++g) {
      for (Index i = edges_[g]; i < edges_[g + 1]; ++i) {
        if (roots_.inverse) {
          combine_real(roots_.inverse + i * n_ + edges_[g], m.at(edges_[g], 0),
                       edges_[g + 1] - edges_[g], columns, out[i]);
        }
        scale_row(roots_.inverse ? out[i] : m[i], factor, columns, out[i]);
        interrupt_.count((edges_[g + 1] - edges_[g]) * columns);
      }
    }
  }

  BDRIS_COLD void find_echo() {
    echo_ = matrix_of(z_, n_);
    for (std::size_t g = 0; roots_.root && g + 1 < edges_.size(); ++g) {
      for (Index i = edges_[g]; i < edges_[g + 1]; ++i) {
        for (Index j = edges_[g]; j < edges_[g + 1]; ++j)
          set_entry(echo_[i], j, {z_.real[i * n_ + j], 0});
      }
    }
    for (int side = 0; side < 2; ++side) {
      scale(echo_.source(), n_, 1, zeros(work_, n_, n_));
      transpose(work_.source(), n_, n_, 1, echo_.target());
    }
    const auto add_identity = [this] {
      for (Index i = 0; i < n_; ++i)
        set_entry(echo_[i], i, entry(echo_[i], i) + Complex<double>{1, 0});
    };
    add_identity();
    invert(echo_.target(), n_, 1, interrupt_);
    copy_scaled(echo_, -2, echo_.target());
    add_identity();
  }

  Impedances z_;
  Impedances::Roots roots_;
  std::vector<Index> edges_;
  Index n_;
  InterruptCheck& interrupt_;
  AnyRows echo_, work_;
  Scratch<double> scratch_;
};

}  // namespace bdris::detail
