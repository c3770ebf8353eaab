// What the search asks of an objective. Rates are in nats, and are means over the subcarriers.
#pragma once

#include <vector>

#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/design/manifold.hpp"
#include "bdris/detail/mimo/amplitude.hpp"

namespace bdris::detail {

class BlockSearch;

// Of one link, in the caller's units.
struct Conditions {
  int exponent;  // The caller's channel is 2^exponent times H.
  double tx_power;
  double noise_power;
  const double* weights;  // For each row, in the order of the search.
  bool is_single;         // The precoder will be rounded to single precision.
};

// All results but Theta and its channel, in the caller's units.
struct Report {
  Report(BandSizes sizes, Index columns)
      : precoder(sizes.tones, columns, sizes.n_tx), combiner(sizes.n_rx), user_values(sizes.n_rx) {}

  PerSubcarrier precoder;  // Its columns are the rows here.
  Beam<kAny> combiner;
  Reals user_values;
  double value = 0;
  double bound = 0;
};

// A function F of the channels H, at the best precoder. What of the precoder has no closed form is
// a unit vector of amplitudes, which the search moves together with Theta.
class Objective {
 public:
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  // Takes up the link that was loaded last. False if its SNR is out of range.
  virtual bool begin(const Conditions& conditions) = 0;

  // F, with its derivatives.
  virtual double evaluate(const PerSubcarrier& h, const double* amplitudes, Derivatives& out) = 0;

  // Where derivatives are dear, `evaluate` leaves them to this, for the point that it had last.
  virtual void differentiate(Derivatives& /*out*/) {}

  // What a tolerance is a share of, near this value.
  [[nodiscard]] virtual double size(double value) const { return value; }

  // By more than that share. Anything beats NaN, which stands for no rival.
  [[nodiscard]] bool beats(double value, double rival, double share) const {
    return std::isnan(rival) || value > rival + share * size(rival);
  }

  virtual void first(Budget& budget, SearchPoint& best) = 0;
  virtual void restart(Index number, RandomGenerator& random, Budget& budget,
                       SearchPoint& point) = 0;
  virtual void explore(Budget& budget, SearchPoint& point) = 0;

  // True if the first start is the optimum of ideal blocks.
  [[nodiscard]] virtual bool is_proven() const { return false; }

  // Tries other streams or users than those that the point serves. False if there is no such
  // choice.
  virtual bool change_streams(SearchPoint& /*point*/, Budget& /*budget*/) { return false; }

  // The surface for one stream to this receiver. False if that cannot beat `rival`.
  virtual bool serve_alone(Index /*receiver*/, double /*rival*/, SearchPoint& /*point*/) {
    return false;
  }

  // The `streams` beams, as rows at any scale, that a load must scatter as the blocks do to keep F.
  // True if the receivers send them.
  virtual bool needed_beams(const PerSubcarrier& h, const PerSubcarrier& g,
                            const double* amplitudes, PerSubcarrier& beams) = 0;

  // For the channel of the answer, which it may mend by a rounding error.
  virtual void report(PerSubcarrier& h, const SearchPoint& point, Report& out) = 0;

  const Index streams;
  const Index amplitudes;
  const bool has_matrices;  // The amplitudes are entries of matrices, and not of streams.
  bool may_absorb = false;  // It can gain from a wave that reaches no antenna.

  // The search sets these two.
  BlockSearch* search = nullptr;
  std::vector<Index> receivers;  // The rows at which each begins, and at last their number.

 protected:
  Objective(Index stream_count, Index amplitude_count, bool are_matrices)
      : streams(stream_count), amplitudes(amplitude_count), has_matrices(are_matrices) {}
};

}  // namespace bdris::detail
