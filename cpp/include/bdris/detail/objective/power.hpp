// The power of one stream on one carrier: the largest squared singular value of the weighted rows.
#pragma once

#include "bdris/detail/linalg/reals.hpp"
#include "bdris/detail/linalg/singular.hpp"
#include "bdris/detail/objective/objective.hpp"

namespace bdris::detail {

class Power final : public ChannelObjective {
 public:
  BDRIS_COLD Power(BandSizes sizes, InterruptCheck& interrupt)
      : ChannelObjective(sizes, interrupt),
        singular_(interrupt),
        weighted_(sizes.n_rx, sizes.n_tx) {}

  double evaluate(const PerSubcarrier& h, const double* /*amplitudes*/, PerSubcarrier& g,
                  double* /*slopes*/) override {
    if (held_beams) {
      const Complex<double> amplitude = inner_product(*held_beams, h, sizes_);
      for_each_entry(sizes_, [&](Index s, Index i, Index j) {
        set_entry(g[s][i], j, entry((*held_beams)[s][i], j) * amplitude);
      });
      return abs2(amplitude);
    }
    decompose(h[0]);
    g.clear();
    add_outer(std::sqrt(singular_.square(0)), singular_.left()[0], sizes_.n_rx,
              singular_.right()[0], sizes_.n_tx, g[0]);
    weigh(source_of(g[0]), g[0]);
    return singular_.square(0);
  }

  void precode(const PerSubcarrier& h, const double* /*amplitudes*/,
               PerSubcarrier& beams) override {
    decompose(h[0]);
    conjugate_row(singular_.right()[0], 1, sizes_.n_tx, beams[0][0]);
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* user_values) override {
    const Source received = receive(h[0], beams[0], 1);
    for (Index k = 0; k < sizes_.n_rx; ++k) user_values[k] = abs2(entry(received[k], 0));
    return dot(weights, user_values, sizes_.n_rx);
  }

 private:
  void weigh(Source from, Target to) const {
    for (Index k = 0; k < sizes_.n_rx; ++k)
      scale_row(from[k], std::sqrt(weights[k]), sizes_.n_tx, to[k]);
  }

  void decompose(Source h) {
    weigh(h, weighted_.target());
    singular_.decompose(weighted_.source(), sizes_.n_rx, sizes_.n_tx);
  }

  Singular singular_;
  AnyRows weighted_;
};

}  // namespace bdris::detail
