// A caller's functions of H, or of H and a precoder W: their starts, and the changes of streams.
#pragma once

#include "bdris/detail/objective/aimed.hpp"
#include "bdris/detail/objective/scaled_function.hpp"
#include "bdris/detail/objective/uplink.hpp"

namespace bdris::detail {

class Custom final : public Aimed {
 public:
  BDRIS_COLD Custom(LinkViews& link, const Terms& terms)
      : Aimed(link, link.band().sizes.streams(), terms.streams,
              FreePrecoder(link.band().sizes, terms).spheres.dimension() + terms.values.sum(),
              true),
        function_(sizes_, terms),
        precoder_(function_.precoder),
        w_(sizes_.tones * sizes_.n_tx * columns_),
        uplink_(sizes_, interrupt_),
        singular_(interrupt_),
        rows_(sizes_.n_rx),
        factors_(sizes_.n_rx) {
    may_absorb = true;
    effort = kFunctionEffort;
    spheres = precoder_.spheres;
    if (function_.lagrangian.rows > 1) lagrangian = &function_.lagrangian;
  }

  // The function's first value, at a random surface, is what its gains are counted from.
  bool begin(const Conditions& conditions) override {
    take(conditions);
    capacity_.find(1);
    function_.begin(conditions);
    RandomGenerator random;
    search->blocks().randomise(random, other_.unitaries);
    Aimed::start_at_random(0, random, other_);
    climber().evaluate(other_);
    if (!lagrangian || !std::isfinite(other_.value)) return true;
    climber().in_channel();
    function_.lagrangian.rescale();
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

  [[nodiscard]] double scale(double value) const override {
    return size(value) * (function_.lagrangian.is_least_of_several() ? kCloserMaxima : 1);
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
    const double none = Aimed::adopt(h, point);
    if (!conditions_.precoder) return none;
    for_each_weight([&](Number& z, Index s, Index j, Index k) {
      z = narrow<double>(entry((*conditions_.precoder)[s][k], j));
    });
    precoder_.read(w_.data(), function_.root(), point.amplitudes.data());
    return ScaledFunction::kNowhere;
  }

  // A column of zeros has no gradient. So each live column is dropped, and each dead one revived,
  // alone and in exchange for each other, until none of that gains.
  void improve(SearchPoint& point, Budget& budget) override {
    if (lagrangian && lagrangian->is_open()) return;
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
    reach_ = kFirstReach;
  }

  bool is_unbeatable(const SearchPoint& /*point*/) override { return false; }

  [[nodiscard]] double in_units(double value) const override { return function_.in_units(value); }
  [[nodiscard]] double worth() const override { return in_units(1); }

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
    function_.report(h, point.amplitudes.data(), out);
    out.bound = std::numeric_limits<double>::infinity();
  }

 private:
  using Number = std::complex<double>;
  static constexpr double kFirstReach = 0.9;

  template <class Visit>
  void for_each_weight(const Visit& visit) {
    Index place = 0;
    for_each_entry({sizes_.tones, sizes_.n_tx, columns_},
                   [&](Index s, Index j, Index k) { visit(w_[place++], s, j, k); });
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
    for_each_weight([&](Number& weight, Index s, Index j, Index k) {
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
      weight = narrow<double>(z);
    });
    std::fill_n(u, amplitudes, 0.0);
    precoder_.read(w_.data(), precoder_.largest_norm(w_.data()) / reach_, u);
  }

  // Writes each column's power, or 0 if it is dead. Returns how many live.
  Index survey(const SearchPoint& point, Reals& live) {
    std::fill_n(w_.data(), w_.size(), 0.0);
    std::fill_n(live.data(), columns_, 0.0);
    precoder_.write(point.amplitudes.data(), 1, w_.data());
    reach_ = precoder_.largest_norm(w_.data());
    for_each_weight([&](Number z, Index, Index, Index k) { live[k] += std::norm(z); });
    Index count = 0;
    for (Index k = 0; k < columns_; ++k) {
      if (live[k] <= kServed * reach_ * reach_) live[k] = 0;
      count += live[k] > 0 ? 1 : 0;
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
  const FreePrecoder& precoder_;
  Values<Number, kAny> w_;
  double reach_ = kFirstReach;  // The largest radius that the streams are shared out with.
  Uplink uplink_;
  Singular singular_;
  Reals rows_, factors_;  // Each row's amplitude, and its weight in the gradient.
};

inline constexpr ObjectiveKind kCustom{"custom", ObjectiveKind::Beams::given,
                                       make_objective<Custom>};

}  // namespace bdris::detail
