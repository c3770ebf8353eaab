// What the search asks of an objective. Rates are in nats, and are means over the subcarriers.
#pragma once

#include <vector>

#include "bdris/detail/objective/subcarriers.hpp"

namespace bdris::detail {

// A function F of the channels H, at the best precoder. What of the precoder has no closed form is
// a unit vector of amplitudes, which the search moves together with Theta.
class ChannelObjective {
 public:
  ChannelObjective(BandSizes sizes, InterruptCheck& interrupt)
      : sizes_(sizes), interrupt_(interrupt) {}
  ChannelObjective(const ChannelObjective&) = delete;
  ChannelObjective& operator=(const ChannelObjective&) = delete;
  virtual ~ChannelObjective() = default;

  // Of a link whose channels are 2^exponent times H.
  virtual void begin(int /*exponent*/, double /*tx_power*/) {}

  // F, with the G for which dF = 2 Re tr(G^H dH), and F's slope in each amplitude.
  virtual double evaluate(const PerSubcarrier& h, const double* amplitudes, PerSubcarrier& g,
                          double* slopes) = 0;

  // Where derivatives are dear, `evaluate` leaves them to this, for the point that it had last.
  virtual void differentiate(PerSubcarrier& /*g*/, double* /*slopes*/) {}

  // What a tolerance is a share of, near this value.
  [[nodiscard]] virtual double size(double value) const { return value; }

  // By more than that share. Anything beats NaN, which stands for no rival.
  [[nodiscard]] bool beats(double value, double rival, double share) const {
    return std::isnan(rival) || value > rival + share * size(rival);
  }

  // Writes the beams as rows, at any scale.
  virtual void precode(const PerSubcarrier& h, const double* amplitudes, PerSubcarrier& beams) = 0;

  // The value of any beams, from its definition. With users, also that of each.
  virtual double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                           double* user_values) = 0;

  [[nodiscard]] virtual Index amplitudes() const { return 0; }

  // Amplitudes of any length, from one for each stream. Only matrices look at the channel.
  virtual void serve(const PerSubcarrier& /*h*/, const double* /*chosen*/, double* /*amplitudes*/) {
  }

  // Each stream's share of the power over the band, at the point evaluated last. Only for those
  // that select streams.
  virtual void powers(const double* /*amplitudes*/, double* /*shares*/) const {}

  double snr = 1;                   // At a channel of 1 and the whole power.
  const double* weights = nullptr;  // One for each row. In a sum the largest is 1.
  const double* held = nullptr;     // 1 for each stream that is held at equal power, and else 0.
  const PerSubcarrier* held_beams = nullptr;  // The D for which a power is |tr(D^H H)|^2.
  std::vector<Index> receivers;  // The rows at which each begins, and at last their number.
  bool has_matrices = false;     // The amplitudes are entries of matrices, and not of streams.

 protected:
  // H W, where the columns of W are `count` beams.
  Source receive(Source h, Source beams, Index count) {
    transpose(beams, count, sizes_.n_tx, 1, zeros(columns_, sizes_.n_tx, count));
    product(h, columns_.source(), {sizes_.n_rx, sizes_.n_tx, count},
            zeros(received_, sizes_.n_rx, count), interrupt_);
    return received_.source();
  }

  const BandSizes sizes_;
  InterruptCheck& interrupt_;

 private:
  AnyRows columns_, received_;
};

}  // namespace bdris::detail
