// A caller's function of H, or of H and a precoder W whose entries are the amplitudes.
#pragma once

#include "bdris/detail/objective/precoded.hpp"
#include "bdris/detail/objective/scaled_function.hpp"
#include "bdris/detail/objective/uplink.hpp"

namespace bdris::detail {

class Custom final : public Precoded {
 public:
  BDRIS_COLD Custom(LinkViews& link, const Terms& terms)
      : Precoded(link, link.band().sizes.streams(), terms.streams,
                 2 * link.band().sizes.tones * link.band().sizes.n_tx * terms.streams, true),
        function_(sizes_, terms),
        uplink_(sizes_, interrupt_),
        singular_(interrupt_),
        rows_(sizes_.n_rx),
        factors_(sizes_.n_rx) {
    may_absorb = true;
    effort = kFunctionEffort;
  }

  // The function's first value, at a random surface, is what its gains are counted from.
  bool begin(const Conditions& conditions) override {
    take(conditions);
    capacity_.find(1);
    function_.begin(conditions.exponent, conditions.tx_power);
    RandomGenerator random;
    search->blocks().randomise(random, other_.unitaries);
    Precoded::start_at_random(0, random, other_);
    climber().evaluate(other_);
    return true;
  }

  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) override {
    return is_parting() ? rate_of_chosen(h, out) : function_.evaluate(h, u, out);
  }

  void differentiate(Derivatives& out) override {
    if (!is_parting()) function_.differentiate(out);
  }

  [[nodiscard]] double size(double value) const override {
    return is_parting() ? value : function_.size(value);
  }

  void start_informed(Budget& budget, SearchPoint& best) override {
    align_with_paths(best);
    climber().climb(best, search->rough, budget);
    try_one_stream(0, sizes_.n_rx, budget, best);
  }

  // With more columns than H has streams, every other start leaves some of them out.
  void start_at_random(Index number, RandomGenerator& random, SearchPoint& point) override {
    choose_everyone();
    for (Index left = columns_; left > streams && number % 2 == 0;) {
      double& own =
          chosen_[static_cast<Index>((random.real() + 0.5) * static_cast<double>(columns_))];
      left -= std::exchange(own, 0) > 0 ? 1 : 0;
    }
    serve(point);
  }

  double adopt(const PerSubcarrier& h, SearchPoint& point) override {
    const double none = Precoded::adopt(h, point);
    if (!conditions_.precoder) return none;
    double* u = point.amplitudes.data();
    for_each_entry({sizes_.tones, sizes_.n_tx, columns_}, [&](Index s, Index j, Index k) {
      *u++ = entry((*conditions_.precoder)[s][k], j).re;
      *u++ = entry((*conditions_.precoder)[s][k], j).im;
    });
    return ScaledFunction::kNowhere;
  }

  // A column of zeros has no gradient. So each live column is dropped, and each dead one revived,
  // alone and in exchange for each other, until none of that gains.
  void improve(SearchPoint& point, Budget& budget) override {
    const Index nobody = columns_;
    const Index count = (columns_ + 1) * (columns_ + 1);
    Reals live(columns_ + 1);
    double surveyed = std::numeric_limits<double>::quiet_NaN();
    Index served = 0;
    const Index last = std::min(budget.limit, budget.spent + kMostSteps);
    for (Index turn = 0, end = count; columns_ > 1 && turn < end && budget.spent < last; ++turn) {
      if (point.value != surveyed) served = survey(point, live);
      surveyed = point.value;
      const Index taker = turn % (columns_ + 1);
      const Index giver = (turn % count / (columns_ + 1) + taker) % (columns_ + 1);
      if (taker == giver || live[taker] > 0 || (giver != nobody && live[giver] == 0)) continue;
      // An exchange drops the giver too, if the taker is of no use.
      if (taker == nobody && (served < 2 || served < columns_)) continue;
      for (Index k = 0; k < columns_; ++k)
        chosen_[k] = k == taker || (live[k] > 0 && k != giver) ? 1 : 0;
      hold_chosen(point, budget);
      serve(other_);
      if (other_wins(point, budget, kStartPatience)) end = turn + 1 + count;
    }
  }

  bool is_unbeatable(const SearchPoint& /*point*/) override { return false; }

  [[nodiscard]] double in_units(double value) const override { return function_.in_units(value); }

  // It may depend on all of H, so these are a basis at the end with fewer antennas. G says which of
  // them matter most.
  bool needed_beams(const PerSubcarrier& /*h*/, const PerSubcarrier& g, const double* /*u*/,
                    PerSubcarrier& beams) override {
    const bool is_wide = sizes_.n_rx < sizes_.n_tx;
    const Index longer = std::max(sizes_.n_rx, sizes_.n_tx);
    Spectrum spectrum(interrupt_);
    AnyRows columns(streams, longer);
    for (Index s = 0; s < sizes_.tones; ++s) {
      if (!is_wide) transpose(g[s], longer, streams, 1, columns.target());
      const Source wide = is_wide ? g[s] : columns.source();
      product_adjoint(wide, wide, {streams, longer, streams}, beams[s], interrupt_);
      spectrum.decompose(beams[s], streams);
      for (Index k = 0; k < streams; ++k)
        scale_row(spectrum.vectors()[k], 1 / static_cast<double>(k + 1), streams, beams[s][k]);
    }
    return is_wide;
  }

  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    precode(h, point.amplitudes.data(), beams_);
    out.value = send(h, std::sqrt(conditions_.tx_power), out);
    out.bound = std::numeric_limits<double>::infinity();
  }

 private:
  void precode(const PerSubcarrier& /*h*/, const double* u, PerSubcarrier& beams) override {
    for_each_entry({sizes_.tones, sizes_.n_tx, columns_}, [&](Index s, Index j, Index k) {
      set_entry(beams[s][k], j, {u[0], u[1]});
      u += 2;
    });
  }

  double delivered(const PerSubcarrier& h, const PerSubcarrier& beams,
                   double* /*user_values*/) override {
    return function_.delivered(h, beams);
  }

  // One stream takes the strongest direction. Several invert their rows of H, so that stream k
  // reaches row k alone: one that starts as interference is soon dropped. Random numbers are added,
  // since a column of zeros would stay so.
  void share_out(const PerSubcarrier& h, double* u) override {
    constexpr double kRidge = 1e-4;  // Of the inverse, beside the strongest gain.
    RandomGenerator random;
    const double blur = 0.1 / std::sqrt(static_cast<double>(sizes_.n_tx));
    const auto is_chosen = [](double amplitude) { return amplitude > 0; };
    const bool inverts = streams > 1 && columns_ > 1 &&
                         std::any_of(chosen_.data() + 1, chosen_.data() + columns_, is_chosen);
    AnyRows rows(sizes_.n_rx, sizes_.n_tx);
    for_each_entry({sizes_.tones, sizes_.n_tx, columns_}, [&](Index s, Index j, Index k) {
      if (j + k == 0) {
        for (Index i = 0; i < sizes_.n_rx; ++i)
          scale_row(h[s][i], inverts && i < columns_ ? chosen_[i] : 1, sizes_.n_tx, rows[i]);
        singular_.decompose(rows.source(), sizes_.n_rx, sizes_.n_tx);
      }
      Complex<double> z = scaled(random.complex(), inverts && k < sizes_.n_rx ? blur / 10 : blur);
      if (!inverts && k == 0) z = z + conj(entry(singular_.right()[0], j));
      for (Index i = 0; inverts && k < sizes_.n_rx && i < sizes_.streams(); ++i) {
        const double square = singular_.square(i) / (singular_.square(0) + 1e-300);
        const Complex<double> path = entry(singular_.left()[i], k) * entry(singular_.right()[i], j);
        z = z + scaled(conj(path), std::sqrt(square) / (square + kRidge));
      }
      *u++ = z.re;
      *u++ = z.im;
    });
  }

  // Writes each column's share of the power, or 0 if it is dead. Returns how many live.
  Index survey(const SearchPoint& point, Reals& live) {
    precode(aims_, point.amplitudes.data(), beams_);
    Index count = 0;
    for (Index k = 0; k < columns_; ++k) {
      double power = 0;
      for (Index s = 0; s < sizes_.tones; ++s) power += squared_norm(beams_[s][k], sizes_.n_tx);
      live[k] = power > kServed ? power : 0;
      count += power > kServed ? 1 : 0;
    }
    return count;
  }

  // While the powers are held, Theta climbs the sum rate of the chosen rows at a high SNR. That
  // parts them for the inverse, and takes no call of the function.
  [[nodiscard]] bool is_parting() const { return search->climber().sphere.is_held; }

  double rate_of_chosen(const PerSubcarrier& h, Derivatives& out) {
    constexpr double kHighSnr = 1e4;
    const double gain = std::sqrt(kHighSnr / (capacity_.top_gain() + kTiny));
    std::copy_n(chosen_.data(), std::min(columns_, sizes_.n_rx), rows_.data());
    double rate = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      uplink_.filter(h[s], gain, rows_.data());
      for (Index k = 0; k < sizes_.n_rx; ++k) {
        rate += uplink_.rate(k);
        factors_[k] = gain / uplink_.error(k);
      }
      uplink_.gradient(factors_.data(), out.g[s]);
    }
    out.unit = 1;
    return rate;
  }

  ScaledFunction function_;
  Uplink uplink_;
  Singular singular_;
  Reals rows_, factors_;  // Each row's amplitude, and its weight in the gradient.
};

inline constexpr ObjectiveKind kCustom{"custom", ObjectiveKind::Beams::given,
                                       make_objective<Custom>};

}  // namespace bdris::detail
