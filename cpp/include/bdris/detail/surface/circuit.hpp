// The stored forms of any wiring, with Theta = 2 inv(I + z0 Y) - I.
//
// Ideal components give the susceptances b = z0 B. They begin like those of a forest, which spans
// the groups, and one for each chord follows. Real components each give an index into their table:
// first those to ground, then those to a parent, and then the chords.
#pragma once

#include <vector>

#include "bdris/detail/linalg/beam.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris::detail {

struct Wire {
  Index earlier;  // The place of the element at its other end.
  Index slot;     // Of its entry in the stored form.
};

// For each element, the wires to those before it.
BDRIS_COLD inline std::vector<std::vector<Wire>> wires_of(const Restriction& wiring, Index n) {
  std::vector<std::vector<Wire>> wires(static_cast<std::size_t>(n));
  const Graph& graph = wiring.wires;
  Index slot = wiring.is_discrete() ? n : 2 * n;
  for (Index k = 0; k < n; ++k) {
    if (graph.steps[k] > 0)
      wires[k].push_back({k - graph.steps[k], wiring.is_discrete() ? slot++ : 2 * k + 1});
  }
  for (Index c = 0; c < graph.chord_count; ++c)
    wires[graph.chords[2 * c]].push_back({graph.chords[2 * c + 1], slot++});
  return wires;
}

// Sparse elimination from the last element on. Bands and stems fill nothing in.
class CircuitProduct {
 public:
  static constexpr Index kFilledIn = -1;  // The slot of a wire that only the elimination makes.

  BDRIS_COLD CircuitProduct(const Restriction& wiring, Index n, InterruptCheck& interrupt)
      : interrupt_(interrupt) {
    if (wiring.wires.chord_count == 0 && wiring.kind != SurfaceKind::components) return;
    rows_ = wires_of(wiring, n);
    starts_.resize(rows_.size());
    Index count = 0;
    for (Index k = n - 1; k >= 0; --k) {
      fill_in(rows_[k]);
      starts_[k] = count;
      count += static_cast<Index>(rows_[k].size()) + 1;
    }
    factors_ = memory_.get(count);
  }

  // For each element, its wires in the order of their other ends. The last leads to its parent in
  // the elimination tree.
  [[nodiscard]] const std::vector<std::vector<Wire>>& rows() const { return rows_; }

  // The rows' factors, from the last element's to the first's. That has only its pivot.
  [[nodiscard]] const Complex<double>* factors() const { return factors_; }
  [[nodiscard]] Index start(Index element) const { return starts_[element]; }

  BDRIS_NOINLINE void factor(const double* b) {
    for (Index k = 0; k < static_cast<Index>(rows_.size()); ++k) {
      Complex<double>* to = factors_ + starts_[k];
      for (const Wire& wire : rows_[k]) *to++ = {0, wire.slot == kFilledIn ? 0 : b[wire.slot]};
      *to = {1, b[2 * k]};
    }
    eliminate(false);
  }

  // For components with the admittances of(slot).
  template <class Of>
  BDRIS_NOINLINE void factor_components(const Of& of) {
    for (Index k = 0; k < static_cast<Index>(rows_.size()); ++k) {
      Complex<double>* to = factors_ + starts_[k];
      for (const Wire& wire : rows_[k])
        *to++ = wire.slot == kFilledIn ? Complex<double>{} : scaled(of(wire.slot), -1);
      *to = of(k) + Complex<double>{1, 0};
    }
    eliminate(true);
  }

  // y = Theta x
  BDRIS_NOINLINE void scatter(const Complex<double>* x, Complex<double>* y) const {
    const auto n = static_cast<Index>(rows_.size());
    std::copy_n(x, n, y);
    for (Index k = n - 1; k >= 0; --k) {
      const Complex<double>* ratio = factors_ + starts_[k];
      const Complex<double> own = y[k];
      for (const Wire& wire : rows_[k])
        y[wire.earlier] = plus_product(y[wire.earlier], *ratio++, own);
      y[k] = own * *ratio;
    }
    for (Index k = 0; k < n; ++k) {
      const Complex<double>* ratio = factors_ + starts_[k];
      Complex<double> sum = y[k];
      for (const Wire& wire : rows_[k]) sum = sum + *ratio++ * y[wire.earlier];
      y[k] = sum;
    }
    for (Index k = 0; k < n; ++k) y[k] = {2 * y[k].re - x[k].re, 2 * y[k].im - x[k].im};
    interrupt_.count(8 * starts_[0]);
  }

  // How far Theta conj(Theta) is from I, on a random vector. No rows are exchanged, so rounding
  // grows where an element has huge wires and a small diagonal. A design must not be like that.
  BDRIS_NOINLINE double defect() {
    const auto n = static_cast<Index>(rows_.size());
    Complex<double>* const x = probes_.get(3 * n);
    RandomGenerator random;
    for (Index k = 0; k < n; ++k) x[k] = random.complex();
    scatter(x, x + n);
    for (Index k = 0; k < n; ++k) x[n + k] = conj(x[n + k]);
    scatter(x + n, x + 2 * n);
    double square = 0;
    for (Index k = 0; k < n; ++k) square += abs2(plus_scaled(conj(x[k]), -1.0, x[2 * n + k]));
    return square < 1e10 ? std::sqrt(square) : 1e5;
  }

 private:
  // Leaves in row k a ratio for each of its wires, and then the inverse of its pivot. That last
  // place holds at first the diagonal entry, or else the row's sum: the admittance to ground, which
  // a diagonal entry would lose beside a near-short circuit (Grassmann, Taksar and Heyman, 1985).
  BDRIS_NOINLINE void eliminate(bool has_sums) {
    for (auto k = static_cast<Index>(rows_.size()) - 1; k >= 0; --k) {
      const std::vector<Wire>& row = rows_[k];
      const auto count = static_cast<Index>(row.size());
      Complex<double>* const own = factors_ + starts_[k];
      const Complex<double> sum = own[count];
      Complex<double> pivot = sum;
      for (Index a = 0; has_sums && a < count; ++a) pivot = pivot + scaled(own[a], -1);
      own[count] = inverse_of({std::max(pivot.re, 1.0), pivot.im});
      for (Index a = count - 1; a >= 0; --a) {
        const Complex<double> ratio = scaled(own[a] * own[count], -1);
        const std::vector<Wire>& other = rows_[row[a].earlier];
        Complex<double>* const to = factors_ + starts_[row[a].earlier];
        const bool has_the_same_wires = static_cast<Index>(other.size()) == a;
        for (Index c = 0; has_the_same_wires && c < a; ++c)
          to[c] = plus_product(to[c], ratio, own[c]);
        for (Index c = 0, place = 0; !has_the_same_wires && c < a; ++c, ++place) {
          while (other[place].earlier != row[c].earlier) ++place;
          to[place] = plus_product(to[place], ratio, own[c]);
        }
        to[other.size()] = plus_product(to[other.size()], ratio, has_sums ? sum : own[a]);
        own[a] = ratio;
      }
      interrupt_.count(2 * (count + 1) * (count + 1));
    }
  }

  // Sorts a row. Taking its element out joins its last neighbour to all the others.
  void fill_in(std::vector<Wire>& row) {
    if (row.empty()) return;
    std::sort(row.begin(), row.end(), [](Wire a, Wire b) {
      return a.earlier != b.earlier ? a.earlier < b.earlier : a.slot > b.slot;
    });
    const auto is_same = [](Wire a, Wire b) { return a.earlier == b.earlier; };
    row.erase(std::unique(row.begin(), row.end(), is_same), row.end());
    for (std::size_t a = 0; a + 1 < row.size(); ++a)
      rows_[row.back().earlier].push_back({row[a].earlier, kFilledIn});
    interrupt_.count(64 * static_cast<Index>(row.size()));
  }

  InterruptCheck& interrupt_;
  std::vector<std::vector<Wire>> rows_;
  std::vector<Index> starts_;
  Scratch<Complex<double>> memory_, probes_;
  Complex<double>* factors_ = nullptr;
};

}  // namespace bdris::detail
