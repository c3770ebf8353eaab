// What a load must do to serve as well as given blocks: map the waves x that the beams cause at
// each group to the same waves y.
//
// A reciprocal load then also maps conj(y) to conj(x). So it maps u = x + conj(y) and
// u = j (x - conj(y)) to their conjugates. In such a state the voltages are real and the currents
// imaginary, and u is their sum. Any orthonormal vectors are the states of some lossless load.
#pragma once

#include "bdris/detail/design/blocks.hpp"
#include "bdris/detail/linalg/orthonormal.hpp"

namespace bdris::detail {

class Waves {
 public:
  explicit Waves(const Band& band) : band_(band), groups_(band.edges.size() - 1) {}

  // Two states for each beam, at the point that the blocks visited last. Beams that the receivers
  // send go backwards: to keep z = Theta^T b, a load must map x = conj(z) to y = conj(b).
  BDRIS_NOINLINE void take(Blocks& blocks, const Unitaries& unitaries, const PerSubcarrier& beams,
                           Index count, bool backwards) {
    const BandSizes sizes = band_.sizes;
    const Index antennas = backwards ? sizes.n_rx : sizes.n_tx;
    const Index first = backwards ? band_.tx_width : 0;
    for (Index g = 0; g < band_.groups(); ++g) {
      const Index n = band_.edges[g + 1] - band_.edges[g];
      const Source rows = blocks.incident().at(band_.edges[g], 0);
      const RealBlock block = blocks.real_block(unitaries, g);
      Vectors& u = groups_[g];
      u.reset(2 * sizes.tones * count, n);
      for (Index k = 0; k < u.count(); k += 2) {
        const Index s = k / 2 / count;
        const Entries* const beam = beams[s][k / 2 % count];
        for (Index e = 0; e < n; ++e) {
          Complex<double> x{};
          for (Index j = 0; j < antennas; ++j)
            x = plus_product(x, entry(rows[e], first + band_.tx_column(s, j)), entry(beam, j));
          u.set(k, e, x);
        }
        scatter(block, blocks.is_reciprocal, backwards, u[k], u[k + 1]);
        for (Index e = 0; e < n; ++e) {
          const Complex<double> x = backwards ? conj(u.at(k + 1, e)) : u.at(k, e);
          const Complex<double> y = backwards ? conj(u.at(k, e)) : u.at(k + 1, e);
          u.set(k, e, {x.re + y.re, x.im - y.im});
          u.set(k + 1, e, {-x.im - y.im, x.re - y.re});
        }
        band_.interrupt.count(n * antennas);
      }
    }
  }

  // Keeps a basis of at most so many states for each group. False if some group needs more.
  bool reduce(Index most) {
    bool fits = true;
    for (Vectors& u : groups_) {
      u.orthonormalise(0, most + 1, band_.interrupt);
      fits &= u.count() <= most;
      u.resize(std::min(u.count(), most));
    }
    return fits;
  }

  Vectors& operator[](Index group) { return groups_[group]; }

  // Twice x and y, from the two states of a beam.
  static Complex<double> incoming(Complex<double> one, Complex<double> other) {
    return {one.re + other.im, one.im - other.re};
  }
  static Complex<double> outgoing(Complex<double> one, Complex<double> other) {
    return incoming(conj(one), conj(other));
  }

 private:
  // y = Theta x or Theta^T x, with all real parts before the imaginary ones. Off the span it is jx.
  BDRIS_NOINLINE void scatter(const RealBlock& block, bool is_reciprocal, bool transposed,
                              const double* x, double* y) {
    const auto [u, v, m, n] = block;
    const bool by_rows = is_reciprocal || !transposed;
    const bool by_columns = is_reciprocal || transposed;
    Complex<double>* const along = scratch_.get(2 * m);
    Complex<double>* const turned = along + m;
    for (Index a = 0; a < m; ++a) along[a] = {dot(v + a * n, x, n), dot(v + a * n, x + n, n)};
    for (Index a = 0; a < m; ++a) {
      turned[a] = by_rows ? Complex<double>{} : along[a];
      for (Index b = 0; by_rows && b < m; ++b) turned[a] = turned[a] + entry(u[a], b) * along[b];
    }
    for (Index e = 0; e < n; ++e) {
      y[e] = -x[n + e];
      y[n + e] = x[e];
    }
    for (Index a = 0; a < m; ++a) {
      Complex<double> sum = by_columns ? Complex<double>{} : turned[a];
      for (Index b = 0; by_columns && b < m; ++b) sum = sum + entry(u[b], a) * turned[b];
      add_scaled(sum.re + along[a].im, v + a * n, y, n);
      add_scaled(sum.im - along[a].re, v + a * n, y + n, n);
    }
    band_.interrupt.count(4 * m * n);
  }

  const Band& band_;
  std::vector<Vectors> groups_;
  Scratch<Complex<double>> scratch_;
};

}  // namespace bdris::detail
