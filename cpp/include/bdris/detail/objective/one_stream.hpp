// The solver of power on one subcarrier of a band, for a start or a bound.
#pragma once

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/mimo/defaults.hpp"
#include "bdris/detail/mimo/solve_links.hpp"

namespace bdris::detail {

class OneStream {
 public:
  // For `n_rx` rows from `first` on. `weights` may be null.
  BDRIS_NOINLINE void solve(const Band& band, Index tone, Index first, Index n_rx,
                            const double* weights) {
    const Index n = band.layout.elements;
    const Index n_tx = band.sizes.n_tx;
    std::complex<double>* const b = scratch_.get((n + 1) * (n_rx + n_tx) + 2 * n_rx * n_tx);
    std::complex<double>* const c = b + n_rx * n;
    std::complex<double>* const a = c + n * n_tx;
    for (Index i = 0; i < n_rx; ++i) {
      for (Index e = 0; e < n; ++e)
        b[i * n + e] = narrow<double>(entry(band.rows[e], band.rx_column(tone, first + i)));
      for (Index j = 0; j < n_tx; ++j)
        a[i * n_tx + j] = narrow<double>(entry(band.direct[tone][first + i], j));
    }
    for (Index e = 0; e < n; ++e) {
      for (Index j = 0; j < n_tx; ++j)
        c[e * n_tx + j] = narrow<double>(entry(band.rows[e], band.tx_column(tone, j)));
    }
    link_.layout = band.layout.with_modes(kFewModes);
    link_.layout.order = nullptr;
    link_.sizes = {1, n_rx, n_tx};
    link_.h_ri.data = b;
    link_.h_it.data = c;
    link_.h_rt.data = band.has_direct ? a : nullptr;
    link_.weights.data = weights;
    link_.tol = kAscentTol;
    link_.max_iter = kMaxIter;
    link_.modes = modes_.get(link_.layout.width);
    link_.channel = a + n_rx * n_tx;
    link_.combiner = link_.channel + n_rx * n_tx;
    link_.precoder = link_.combiner + n_rx;
    link_.value = &power;
    link_.bound = &upper_bound;
    link_.iterations = &iterations;
    link_.converged = &converged;
    ascend_links(link_, {}, band.interrupt);
    tone_ = tone;
    first_ = first;
  }

  // The D with which that answer is aligned.
  void aim(PerSubcarrier& d) const {
    d.clear();
    for (Index i = 0; i < link_.sizes.n_rx; ++i) {
      for (Index j = 0; j < link_.sizes.n_tx; ++j)
        set_entry(d[tone_][first_ + i], j,
                  scaled(conj(widen(link_.combiner[i]) * widen(link_.precoder[j])), gain(i)));
    }
  }

  // For one group, on the channels of this band: the waves that the answer's beam brings to it, and
  // those that should leave it.
  [[nodiscard]] BDRIS_COLD std::pair<AnyRows, AnyRows> waves(const Band& band) const {
    const Index n = link_.layout.elements;
    std::pair waves{AnyRows(n, 1), AnyRows(n, 1)};
    double arriving = 0;
    double leaving = 0;
    for (Index e = 0; e < n; ++e) {
      Complex<double> x{};
      Complex<double> y{};
      for (Index j = 0; j < link_.sizes.n_tx; ++j)
        x = plus_product(x, entry(band.rows[e], band.tx_column(tone_, j)),
                         widen(link_.precoder[j]));
      for (Index i = 0; i < link_.sizes.n_rx; ++i) {
        y = plus_product(y, entry(band.rows[e], band.rx_column(tone_, first_ + i)),
                         widen(link_.combiner[i] * gain(i)));
      }
      set_entry(waves.first[e], 0, x);
      set_entry(waves.second[e], 0, conj(y));
      arriving += abs2(x);
      leaving += abs2(y);
    }
    const double scale = leaving > 0 ? std::sqrt(arriving) / std::sqrt(leaving) : 0;
    for (Index e = 0; e < n; ++e) scale_row(waves.second[e], scale, 1, waves.second[e]);
    return waves;
  }

  [[nodiscard]] Index tone() const { return tone_; }

  double power = 0;
  double upper_bound = 0;
  std::int64_t iterations = 0;
  bool converged = true;

 private:
  [[nodiscard]] double gain(Index row) const {
    return link_.weights.data ? std::sqrt(link_.weights.data[row]) : 1;
  }

  Job<double> link_{};
  Index tone_ = 0;
  Index first_ = 0;
  Scratch<std::complex<double>> scratch_;
  Scratch<double> modes_;
};

}  // namespace bdris::detail
