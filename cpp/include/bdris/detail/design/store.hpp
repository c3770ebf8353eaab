// From a point of the search to the stored form.
#pragma once

#include "bdris/detail/design/blocks.hpp"

namespace bdris::detail {

// A symmetric unitary block is V diag(d) V^T with V real. A mix of its real and imaginary parts may
// merge distinct eigenvalues. But for a phase c far from all of them, inv(I - Theta / c) is
// I / 2 + jX with X real and symmetric, and X keeps them apart.
class Store {
 public:
  Store(const Layout& layout, InterruptCheck& interrupt)
      : layout_(layout), interrupt_(interrupt), spectrum_(interrupt) {}

  BDRIS_NOINLINE void write(Blocks& blocks, const Unitaries& unitaries, double* record) {
    for (Index g = 0, place = 0; place < layout_.elements; ++g) {
      const RealBlock block = blocks.real_block(unitaries, g);
      record = blocks.is_reciprocal ? write_modes(block, record) : write_unitary(block, record);
      place += block.n;
    }
  }

  // These two return the end of the record.
  BDRIS_NOINLINE double* write_modes(const RealBlock& block, double* record) {
    const auto [unitaries, basis, m, n] = block;
    const Index modes = layout_.modes(n);
    std::fill_n(record, layout_.record(n), 0.0);
    for (Index k = m; k < modes; ++k) record[2 * k + 1] = 1;
    if (m > 0) find_modes(unitaries, m, record);
    for (Index k = 0; k < m && n > 1; ++k) {
      for (Index a = 0; a < m; ++a)
        add_scaled(entry(spectrum_.vectors()[k], a).re, basis + a * n, record + 2 * modes + k * n,
                   n);
      interrupt_.count(m * n);
    }
    return record + layout_.record(n);
  }

  BDRIS_NOINLINE double* write_unitary(const RealBlock& block, double* record) const {
    const auto [unitaries, basis, m, n] = block;
    const Index modes = layout_.modes(n);
    std::fill_n(record, layout_.unitary_record(n), 0.0);
    for (Index a = 0; a < m; ++a) {
      for (Index b = 0; b < m; ++b) {
        record[2 * (a * modes + b)] = entry(unitaries[a], b).re;
        record[2 * (a * modes + b) + 1] = entry(unitaries[a], b).im;
      }
    }
    std::copy_n(basis, m * n, record + 2 * modes * modes);
    return record + layout_.unitary_record(n);
  }

 private:
  static constexpr double kPi = 3.141592653589793;

  // Writes d, and leaves V^T in the spectrum.
  void find_modes(Source unitaries, Index m, double* d) {
    transpose(unitaries, m, m, 1, zeros(work_, m, m));
    theta_.resize(m, m);
    product(work_.source(), unitaries, {m, m, m}, theta_.target(), interrupt_);
    const double angle = widest_gap(m);
    const Complex<double> c{std::cos(angle), std::sin(angle)};
    for (Index a = 0; a < m; ++a) {
      for (Index p = 0; p < theta_.packs(); ++p)
        theta_[a][p] = theta_[a][p] * spread({-c.re, c.im});
      set_entry(theta_[a], a, entry(theta_[a], a) + Complex<double>{1, 0});
    }
    invert(theta_.target(), m, 0, interrupt_);
    for (Index a = 0; a < m; ++a) {
      for (Index b = 0; b < m; ++b)
        set_entry(work_[a], b, {(entry(theta_[a], b).im + entry(theta_[b], a).im) / 2, 0});
    }
    spectrum_.decompose(work_.target(), m);
    for (Index k = 0; k < m; ++k) {
      const Complex<double> z{spectrum_.value(k), 0.5};
      const Complex<double> value = scaled(z * z * c, 1 / abs2(z));
      d[2 * k] = value.re;
      d[2 * k + 1] = value.im;
    }
  }

  // The eigenvalues of Re Theta give the phases up to a sign, so the gap is one between those.
  double widest_gap(Index m) {
    for (Index a = 0; a < m; ++a) {
      for (Index p = 0; p < work_.packs(); ++p) work_[a][p] = {theta_[a][p].re, Quad{}};
    }
    spectrum_.decompose(work_.target(), m, false);
    const auto phase = [this](Index k) {
      return std::acos(std::clamp(spectrum_.value(k), -1.0, 1.0));
    };
    double before = -phase(0);
    double widest = 0;
    double middle = 0;
    for (Index k = 0; k <= m; ++k) {
      const double next = k < m ? phase(k) : 2 * kPi - before;
      if (next - before > widest) {
        widest = next - before;
        middle = (next + before) / 2;
      }
      before = next;
    }
    return middle;
  }

  Layout layout_;
  InterruptCheck& interrupt_;
  Spectrum spectrum_;
  AnyRows theta_, work_;
};

}  // namespace bdris::detail
