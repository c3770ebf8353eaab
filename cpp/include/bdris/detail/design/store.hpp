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
    in_pieces(interrupt_, n > 1 ? m : 0, m * n / 2, [&](Index begin, Index end, auto& own) {
      for (Index k = begin; k < end; ++k) {
        for (Index a = 0; a < block.m; ++a) {
          add_scaled(entry(spectrum_.vectors()[k], a).re, block.basis + a * block.n,
                     record + 2 * modes + k * block.n, block.n);
        }
        own.count(block.m * block.n);
      }
    });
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
  // Writes d, and leaves V^T in the spectrum.
  void find_modes(Source unitaries, Index m, double* d) {
    transpose(unitaries, m, m, 1, zeros(work_, m, m));
    theta_.resize(m, m);
    product(work_.source(), unitaries, {m, m, m}, theta_.target(), interrupt_);
    const Complex<double> c = invert_at_a_gap(m);
    for (Index a = 0; a < m; ++a) {
      for (Index b = 0; b <= a; ++b) {
        const Complex<double> x{(entry(work_[a], b).im + entry(work_[b], a).im) / 2, 0};
        set_entry(work_[a], b, x);
        set_entry(work_[b], a, x);
      }
    }
    spectrum_.decompose(work_.target(), m);
    for (Index k = 0; k < m; ++k) {
      const Complex<double> z{spectrum_.value(k), 0.5};
      const Complex<double> value = scaled(z * z * c, 1 / abs2(z));
      d[2 * k] = value.re;
      d[2 * k + 1] = value.im;
    }
  }

  // Turns c by the golden angle until the inverse is small, which most tries make it. One of any
  // 2 m tries is about 1 / m from all phases.
  Complex<double> invert_at_a_gap(Index m) {
    constexpr Complex<double> kGolden{-0.7373688780783197, 0.6754902942615238};
    Complex<double> c = kGolden;
    for (Index tries = 0;; ++tries, c = c * kGolden) {
      for (Index a = 0; a < m; ++a) {
        for (Index p = 0; p < theta_.packs(); ++p)
          work_[a][p] = theta_[a][p] * spread({-c.re, c.im});
        set_entry(work_[a], a, entry(work_[a], a) + Complex<double>{1, 0});
      }
      invert_in_panels(work_.target(), m, 1e-30, interrupt_);
      double square = 0;
      for (Index a = 0; a < m; ++a) square += squared_norm(work_[a], m);
      if (square < static_cast<double>(m * (m + 6 + tries)) || tries > 8 * m) return c;
    }
  }

  Layout layout_;
  InterruptCheck& interrupt_;
  Spectrum spectrum_;
  AnyRows theta_, work_;
};

}  // namespace bdris::detail
