// What the search asks of an objective. Rates are in nats, and are means over the subcarriers.
#pragma once

#include <vector>

#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/design/sphere.hpp"
#include "bdris/detail/mimo/amplitude.hpp"
#include "bdris/detail/search/lagrangian.hpp"

namespace bdris::detail {

class BlockSearch;

// Of one link, in the caller's units.
struct Conditions {
  int exponent;  // The caller's channel is 2^exponent times H.
  double tx_power;
  double noise_power;
  const double* weights;          // For each row, in the order of the search.
  const PerSubcarrier* precoder;  // That of the caller's start, or null.
  bool is_single;                 // The precoder will be rounded to single precision.

  // A precoder with this share of a limit on its power stays below it, although it is rounded.
  [[nodiscard]] double below_a_limit() const { return is_single ? 1 - 0x1p-21 : 1 - 0x1p-46; }
};

// All results but Theta and its channel, in the caller's units.
struct Report {
  Report(BandSizes sizes, Index columns)
      : precoder(sizes.tones, columns, sizes.n_tx),
        combiner(sizes.tones, 1, sizes.n_rx),
        user_values(sizes.n_rx) {}

  PerSubcarrier precoder;  // Its columns are the rows here.
  PerSubcarrier combiner;
  Reals user_values;
  double value = 0;
  double bound = 0;
  Values<double, kAny> constraints{0};
  bool is_feasible = true;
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

  // About what the value gains if the channel gets e times its power.
  [[nodiscard]] virtual double scale(double value) const { return size(value); }

  // By more than that share. Anything beats NaN, which stands for no rival.
  [[nodiscard]] bool beats(double value, double rival, double share) const {
    return std::isnan(rival) || value > rival + share * size(rival);
  }

  // Rounds its kinks off, over this share of the SNR.
  virtual void smooth(double /*width*/) {}

  // Forgets what makes the last digits of a value depend on the points before it.
  virtual void forget() {}

  // Climbs from each of its informed starts, and keeps the best.
  virtual void start_informed(Budget& budget, SearchPoint& best) = 0;

  // Completes a start on a random surface.
  virtual void start_at_random(Index number, RandomGenerator& random, SearchPoint& point) = 0;

  // Sets the amplitudes for a caller's start, whose channel is h. Returns the value of the caller's
  // precoder where that may be more than theirs, and else NaN.
  virtual double adopt(const PerSubcarrier& h, SearchPoint& point) = 0;

  // Goes from a local maximum to better ones that differ in who is served.
  virtual void improve(SearchPoint& /*point*/, Budget& /*budget*/) {}

  // True if no other start will do noticeably better than the informed one, just improved.
  virtual bool is_unbeatable(const SearchPoint& point) = 0;

  // Large surfaces in series, and many draws, make countless maxima on which no two starts would
  // agree. True if near this value they lie within a percent or two.
  [[nodiscard]] virtual bool has_close_maxima(double /*value*/) const { return false; }

  // True if at this value several streams are all strong, and about equally so.
  [[nodiscard]] virtual bool has_rich_scattering(double /*value*/) const { return false; }

  // What no Theta can beat.
  [[nodiscard]] virtual double bound() const { return std::numeric_limits<double>::infinity(); }

  // True if the informed start is the optimum of ideal blocks.
  [[nodiscard]] virtual bool is_proven() const { return false; }

  // The surface for one stream to this receiver. False if that cannot beat `rival`.
  virtual bool serve_alone(Index /*receiver*/, double /*rival*/, SearchPoint& /*point*/) {
    return false;
  }

  // The `streams` beams, as rows at any scale, that a load must scatter as the blocks do to keep F.
  // True if the receivers send them.
  virtual bool needed_beams(const PerSubcarrier& h, const PerSubcarrier& g,
                            const double* amplitudes, PerSubcarrier& beams) = 0;

  // A value of the search, as the caller would have it reported.
  [[nodiscard]] virtual double in_units(double value) const = 0;

  // Its values, or for a least power their inverses, count so much in a mean.
  [[nodiscard]] virtual double worth() const { return 1; }

  // For the channel of the answer, which it may mend by a rounding error.
  virtual void report(PerSubcarrier& h, const SearchPoint& point, Report& out) = 0;

  const Index streams;
  const Index amplitudes;
  const bool has_matrices;  // The amplitudes are entries of matrices, and not of streams.
  bool may_absorb = false;  // It can gain from a wave that reaches no antenna.
  bool has_kinks = false;
  bool has_schedules = false;  // Who is served where differs from start to start.
  Index effort = 1;            // Of one value, beside that of a rate.

  Spheres spheres{{0, amplitudes}};
  Rounds* lagrangian = nullptr;  // If it has constraints, or is the least of several values.

  // The search sets these two.
  BlockSearch* search = nullptr;
  std::vector<Index> receivers;  // The rows at which each begins, and at last their number.

 protected:
  Objective(Index stream_count, Index amplitude_count, bool are_matrices)
      : streams(stream_count), amplitudes(amplitude_count), has_matrices(are_matrices) {}
};

}  // namespace bdris::detail
