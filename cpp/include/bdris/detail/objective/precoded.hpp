// What the objectives here share: the units of a link, the starts from its channels, and a precoder
// that is reported with the value of its rounded numbers.
#pragma once

#include "bdris/detail/objective/bound.hpp"
#include "bdris/detail/objective/one_stream.hpp"
#include "bdris/detail/search/block_search.hpp"

namespace bdris::detail {

class Precoded : public Objective {
 public:
  bool needed_beams(const PerSubcarrier& h, const PerSubcarrier& /*g*/, const double* u,
                    PerSubcarrier& beams) override {
    precode(h, u, beams);
    return false;
  }

  void start_at_random(Index /*number*/, RandomGenerator& /*random*/, SearchPoint& point) override {
    choose_everyone();
    serve(point);
  }

  double adopt(const PerSubcarrier& h, SearchPoint& point) override {
    choose_everyone();
    share_out(h, point.amplitudes.data());
    point.history.clear();
    return std::numeric_limits<double>::quiet_NaN();
  }

  bool is_unbeatable(const SearchPoint& point) override {
    return !beats(bound(), point.value, kWorthwhile);
  }

  [[nodiscard]] double bound() const override { return bound_; }

  [[nodiscard]] double in_units(double value) const override { return value * bits_ * weight_; }

 protected:
  static constexpr double kMargin = 1e-13;  // Of a bound, for its own rounding.

  // The precoder has so many `columns`.
  BDRIS_COLD Precoded(LinkViews& link, Index stream_count, Index columns, Index amplitude_count = 0,
                      bool are_matrices = false)
      : Objective(stream_count, amplitude_count, are_matrices),
        link_(link),
        sizes_(link.band().sizes),
        interrupt_(link.band().interrupt),
        columns_(columns),
        weights_(sizes_.n_rx),
        chosen_(columns),
        capacity_(link.relaxed()),
        aims_(sizes_.tones, sizes_.n_rx, sizes_.n_tx),
        beams_(sizes_.tones, columns, sizes_.n_tx),
        other_(amplitudes) {}

  // Writes the beams as rows, at any scale.
  virtual void precode(const PerSubcarrier& h, const double* u, PerSubcarrier& beams) = 0;

  // The value of any beams, from its definition. With users, also that of each.
  virtual double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                           double* user_values) = 0;

  // Amplitudes of any length for the streams in `chosen_`. Only matrices look at the channel.
  virtual void share_out(const PerSubcarrier& /*h*/, double* /*u*/) {}

  Climber& climber() { return search->climber(); }

  // Divides the weights by the largest. All zeros give equal ones.
  void take(const Conditions& conditions) {
    conditions_ = conditions;
    weight_ = *std::max_element(conditions.weights, conditions.weights + sizes_.n_rx);
    for (Index k = 0; k < sizes_.n_rx; ++k)
      weights_[k] = weight_ > 0 ? conditions.weights[k] / weight_ : 1;
  }

  // Below 2^-kSnrRange rates are in proportion to the SNR, so the search stays there. False above
  // 2^kSnrRange.
  bool take_snr() {
    constexpr int kSnrRange = 300;  // 900 dB.
    int above = 0;
    int below = 0;
    const double mantissa =
        std::frexp(conditions_.tx_power, &above) / std::frexp(conditions_.noise_power, &below);
    const bool sends = conditions_.tx_power > 0;
    const int exponent = sends ? above - below + 2 * conditions_.exponent : -kSnrRange;
    snr_ = std::ldexp(sends ? mantissa : 1, std::max(exponent, -kSnrRange));
    bits_ = sends ? std::ldexp(1 / std::log(2.0), std::min(exponent + kSnrRange, 0)) : 0;
    return exponent <= kSnrRange;
  }

  void choose_everyone() {
    for (Index k = 0; k < columns_; ++k) chosen_[k] = k < sizes_.n_rx ? std::sqrt(weights_[k]) : 1;
  }

  void choose_only(Index stream) {
    for (Index k = 0; k < columns_; ++k) chosen_[k] = k == stream ? 1 : 0;
  }

  // Gives the point, on its surface, the streams that were chosen last.
  void serve(SearchPoint& point) {
    share_out(has_matrices ? climber().channel_at(point) : aims_, point.amplitudes.data());
    point.history.clear();
    point.is_final = false;
  }

  // The start at which Re tr(D^H H) is large.
  BDRIS_NOINLINE void align(const PerSubcarrier& d, double blur, SearchPoint& point) {
    RandomGenerator random;
    climber().design->align(d, blur, random, point.unitaries);
    serve(point);
  }

  void align_with_paths(SearchPoint& point) {
    choose_everyone();
    align(capacity_.directions(), kBlur, point);
  }

  // With the surface that `stream_` found, for the stream of this row alone.
  void align_with_stream(Index row, SearchPoint& point) {
    choose_only(row);
    stream_.aim(aims_);
    align(aims_, kStreamBlur, point);
    climber().evaluate(point);
  }

  // Climbs from `other_`, and keeps the better point. True if that is another local maximum.
  bool other_wins(SearchPoint& point, Budget& budget, double patience = kPatience) {
    climber().climb(other_, search->rough, budget, point.value, patience);
    if (!(other_.value > point.value)) return false;
    std::swap(point, other_);
    return beats(point.value, other_.value, kWorthwhile);
  }

  // From the surface that brings most power to so many rows.
  void try_one_stream(Index first, Index rows, Budget& budget, SearchPoint& best) {
    stream_.solve(link_.band(), capacity_.strongest(), first, rows, nullptr);
    align_with_stream(first, other_);
    other_wins(best, budget);
  }

  // Turns the point's surface towards the chosen streams, before any of them can be dropped.
  void hold_chosen(const SearchPoint& point, Budget& budget, double narrowing = 1) {
    other_.unitaries = point.unitaries;
    serve(other_);
    climber().sphere.is_held = true;
    climber().climb(other_, std::max(search->rough, kHeld) * narrowing, budget);
    climber().sphere.is_held = false;
    other_.history.clear();
  }

  // H W, where the columns of W are `count` beams.
  Source receive(Source h, Source beams, Index count) {
    transpose(beams, count, sizes_.n_tx, 1, zeros(transposed_, sizes_.n_tx, count));
    product(h, transposed_.source(), {sizes_.n_rx, sizes_.n_tx, count},
            zeros(received_, sizes_.n_rx, count), interrupt_);
    return received_.source();
  }

  double beam_power() {
    double power = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index k = 0; k < columns_; ++k) power += squared_norm(beams_[s][k], sizes_.n_tx);
    }
    return power;
  }

  // Reports `beams_` with this norm, in the mean over a band, and returns what they deliver. Where
  // nothing arrives, the first antenna sends.
  BDRIS_NOINLINE double send(const PerSubcarrier& h, double norm, Report& out) {
    const double power = beam_power();
    for (Index s = 0; !(power > 0) && s < sizes_.tones && columns_ > 0; ++s)
      set_entry(beams_[s][0], 0, {1, 0});
    const double scale = power > 0 ? std::sqrt(static_cast<double>(sizes_.tones) / power) : 1;
    int shift = 0;
    const double root = norm > 0 ? std::frexp(norm, &shift) : 1;
    const double back = norm > 0 ? std::ldexp(1.0, shift) : 0;
    for_each_entry({sizes_.tones, columns_, sizes_.n_tx}, [&](Index s, Index k, Index j) {
      Complex<double> z = scaled(entry(beams_[s][k], j), scale * root);
      if (conditions_.is_single) z = widen(narrow<float>(z));
      set_entry(out.precoder[s][k], j, scaled(z, back));
      set_entry(beams_[s][k], j, scaled(z, 1 / root));
    });
    return delivered(h, beams_, out.user_values.data());
  }

  // In bits, at the whole power.
  void report_rate(const PerSubcarrier& h, Report& out) {
    const double rate = send(h, std::sqrt(conditions_.tx_power), out);
    out.value = in_units(rate);
    out.bound = in_units(std::max(bound_ * (1 + kMargin), rate));
    for (Index k = 0; k < sizes_.n_rx; ++k) out.user_values[k] *= bits_;
  }

  LinkViews& link_;
  const BandSizes sizes_;
  InterruptCheck& interrupt_;
  const Index columns_;
  Conditions conditions_{};
  double snr_ = 1;     // At a channel of 1 and the whole power.
  double bits_ = 1;    // The caller's, in one nat.
  double weight_ = 1;  // The caller's largest.
  double bound_ = 0;   // What no Theta can beat.
  Reals weights_;      // One for each row.
  Reals chosen_;       // An amplitude for each stream, at any scale.
  RateBound capacity_;
  OneStream stream_;
  PerSubcarrier aims_;  // The D that a start is aligned with.
  PerSubcarrier beams_;
  SearchPoint other_;

 private:
  AnyRows transposed_, received_;
};

template <class Own>
Objective* make_objective(LinkViews& link, [[maybe_unused]] const Terms& terms) {
  if constexpr (std::is_constructible_v<Own, LinkViews&>) {
    return new Own(link);
  } else {
    return new Own(link, terms);
  }
}

}  // namespace bdris::detail
