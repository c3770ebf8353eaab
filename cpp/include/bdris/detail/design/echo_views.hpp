// A link with an echo, in other terms: by impedances, and as a link without one that bounds it.
#pragma once

#include "bdris/detail/design/echo.hpp"
#include "bdris/detail/linalg/inverse.hpp"
#include "bdris/detail/surface/roots.hpp"

namespace bdris::detail {

// z = 2 inv(I - S) - I for each layer, in units of z0.
BDRIS_COLD inline std::vector<AnyRows> impedances_of(const Echo& echo, InterruptCheck& interrupt) {
  const auto n = static_cast<Index>(echo.places.size());
  std::vector<AnyRows> all;
  for (Index l = 0; l < echo.layers; ++l) {
    AnyRows& m = all.emplace_back(echo.matrix(l));
    const auto add_identity = [&](double factor, double diagonal) {
      copy_scaled(m, factor, m.target());
      for (Index i = 0; i < n; ++i)
        set_entry(m[i], i, entry(m[i], i) + Complex<double>{diagonal, 0});
    };
    add_identity(-1, 1);
    invert(m.target(), n, 1e-100, interrupt);
    add_identity(2, -1);
  }
  return all;
}

// The channels become those of H = A - B inv(z_L + z) C: the link with its load open.
BDRIS_COLD inline void open_the_load(const std::vector<AnyRows>& z, Band& band) {
  const Index n = band.layout.elements;
  const auto layers = static_cast<Index>(z.size());
  std::vector<Index> places(n);
  std::iota(places.begin(), places.end(), 0);
  Mixer mixer(band.interrupt);
  const auto add_product = [&](const AnyRows& m, bool is_of_c, Index layer) {
    mixer.mix(m, {places.data(), n}, {places.data(), n},
              band.columns(is_of_c, !is_of_c, layer, layers), band.rows.source(),
              band.rows.source(), band.rows.target());
  };
  for (Index l = 0; l < layers; ++l) add_product(z[l], true, l);
  for (Index e = 0; e < n; ++e) scale_row(band.rows[e], 0.5, band.tx_width, band.rows[e]);
  band.add_reflection(band.rows.source(), n, band.direct, 0);
  AnyRows transposed(n, n);
  for (Index l = 0; l < layers; ++l) {
    transpose(z[l].source(), n, n, 1, transposed.target());
    add_product(transposed, false, l);
  }
}

// A symmetric echo is a coupling, unless its least resistance is lost in rounding. The result
// points into `memory`.
BDRIS_COLD inline Impedances as_coupling(const AnyRows& z, const Layout& layout,
                                         std::vector<double>& memory, InterruptCheck& interrupt) {
  const Index n = layout.elements;
  const Index size = n * n;
  memory.assign(6 * size, 0);
  double* const m = memory.data();
  double largest = 0;
  for (Index i = 0; i < n; ++i) {
    double sum = 0;
    for (Index j = 0; j < n; ++j) {
      const Complex<double> mean = scaled(entry(z[i], j) + entry(z[j], i), 0.5);
      m[i * n + j] = mean.re;
      m[size + i * n + j] = mean.im;
      sum += std::sqrt(abs2(mean));
    }
    largest = std::max(largest, sum);
  }
  const double least = add_roots(m, n, 0, n, m + 2 * size, interrupt);
  if (!(least > 1e-9 * (1 + largest))) return {};
  return with_groups(m, layout, 1, (1 + largest) / std::sqrt(least), interrupt);
}

// Scales each stage's B and C, so that what lies between them is a contraction for every Theta.
//
// Let T bound the norms of the blocks of inv(I - Theta S) Theta, and let b and c hold the norms of
// the stages' B and C. By Schur's test, the factors sqrt(T c / b) and sqrt(T^T b / c) do that. On a
// chain their product is that of the hops' norms.
BDRIS_COLD inline void relax(const Echo& echo, Band& band) {
  const Index count = echo.count();
  std::vector<double> c(count), b(count), sent(count), heard(count);
  for (Index s = 0; s < band.sizes.tones; ++s) {
    const Echo::Norms* const norms = &echo.norms[s % echo.layers * count];
    const auto for_each_wave = [&](Index stage, bool is_of_c, const auto& visit) {
      for (const Index e : echo.places_of(stage)) {
        for (Index a = 0; a < (is_of_c ? band.sizes.n_tx : band.sizes.n_rx); ++a)
          visit(band.rows[e], is_of_c ? band.tx_column(s, a) : band.rx_column(s, a));
      }
    };
    const auto norm = [&](Index stage, bool is_of_c) {
      double square = 0;
      for_each_wave(stage, is_of_c, [&](Entries* row, Index j) { square += abs2(entry(row, j)); });
      return std::sqrt(square);
    };
    for (Index k = 0; k < count; ++k) {
      const double before = std::accumulate(&sent[echo.stages[k].first], &sent[k], 0.0);
      c[k] = norm(k, true);
      sent[k] = (c[k] + norms[k].hop * before) / (1 - norms[k].own);
      heard[k] = b[k] = norm(k, false);
    }
    for (Index k = count - 1; k >= 0; --k) {
      heard[k] /= 1 - norms[k].own;
      for (Index j = echo.stages[k].first; j < k; ++j) heard[j] += norms[k].hop * heard[k];
      for (const bool is_of_c : {true, false}) {
        const double own = is_of_c ? c[k] : b[k];
        const double by = own > 0 ? std::sqrt(is_of_c ? heard[k] : sent[k]) / std::sqrt(own) : 0;
        for_each_wave(k, is_of_c,
                      [&](Entries* row, Index j) { set_entry(row, j, scaled(entry(row, j), by)); });
      }
    }
    band.interrupt.count(band.layout.elements * (band.sizes.n_rx + band.sizes.n_tx));
  }
}

}  // namespace bdris::detail
