// A rate for several transmitters, each with a limit of its own: the rate for their pooled power,
// on the channel whose columns are divided by the roots of their prices.
#pragma once

#include "bdris/detail/objective/precoded.hpp"
#include "bdris/detail/objective/prices.hpp"

namespace bdris::detail {

template <class Pooled>
class WithLimits final : public Pooled {
 public:
  BDRIS_COLD WithLimits(LinkViews& link, const Terms& terms)
      : Pooled(link, terms),
        count_(terms.tx_antennas.count),
        prices_(count_),
        factors_(this->sizes_.n_tx),
        priced_(link.band().direct),
        unused_(this->sizes_, this->amplitudes) {
    for (Index t = 0; t < count_; ++t) owners_.insert(owners_.end(), terms.tx_antennas.each[t], t);
    this->has_kinks = Pooled::kHasKinksAtLimits;
  }

  bool begin(const Conditions& conditions) override {
    Conditions pooled = conditions;
    pooled.tx_power *= static_cast<double>(count_);
    if (!std::isfinite(pooled.tx_power) || !Pooled::begin(pooled)) return false;
    boost_ = std::max(1.0, kLowestSnr / (this->capacity_.top_gain() + kTiny));
    return true;
  }

  // The start for one stream is the best only for a pooled power.
  bool is_unbeatable(const SearchPoint& point) override {
    if (this->streams > 1) return Pooled::is_unbeatable(point);
    return !this->beats(this->bound(), point.value, kWorthwhile);
  }

  void forget() override {
    Pooled::forget();
    prices_.forget();
  }

  void smooth(double width) override { prices_.barrier = width; }

  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& out) override {
    const double value = settle(h, u, kWhileClimbing, out);
    divide(out.g, this->sizes_.n_rx, out.g);
    out.unit = 1 / boost_;
    return value / boost_;
  }

  void precode(const PerSubcarrier& h, const double* u, PerSubcarrier& beams) override {
    settle(h, u, kAtLast, unused_);
    Pooled::precode(priced_, u, beams);
    divide(beams, this->columns_, beams);
  }

 private:
  static constexpr double kWhileClimbing = 1e-9;
  static constexpr double kAtLast = 1e-20;
  // Below this, rates are in proportion to the SNR, and the prices could not part the streams.
  static constexpr double kLowestSnr = 1e-5;

  // As if all sent what the busiest does.
  double beam_power() override {
    Reals powers(count_);
    for_each_entry({this->sizes_.tones, this->columns_, this->sizes_.n_tx},
                   [&](Index s, Index k, Index j) {
                     powers[owners_[j]] += abs2(entry(this->beams_[s][k], j));
                   });
    return static_cast<double>(count_) * *std::max_element(powers.data(), powers.data() + count_) /
           this->conditions_.below_a_limit();
  }

  BDRIS_NOINLINE double settle(const PerSubcarrier& h, const double* u, double accuracy,
                               Derivatives& out) {
    return prices_.settle(accuracy, [&](double* costs) {
      const double gain = boost_ * prices_.bonus();
      for (Index j = 0; j < this->sizes_.n_tx; ++j)
        factors_[j] = std::sqrt(gain / prices_[owners_[j]]);
      divide(h, this->sizes_.n_rx, priced_);
      const double value = Pooled::evaluate(priced_, u, out);
      for_each_entry(this->sizes_, [&](Index s, Index i, Index j) {
        costs[owners_[j]] += (conj(entry(out.g[s][i], j)) * entry(priced_[s][i], j)).re;
      });
      return value;
    });
  }

  // Each column by the root of its price.
  void divide(const PerSubcarrier& from, Index rows, PerSubcarrier& to) const {
    for_each_entry({this->sizes_.tones, rows, factors_.packs()}, [&](Index s, Index i, Index p) {
      to[s][i][p] = scaled(from[s][i][p], factors_.quads()[p]);
    });
  }

  Index count_;
  std::vector<Index> owners_;  // The transmitter of each antenna.
  Prices prices_;
  double boost_ = 1;  // Of the SNR.
  Reals factors_;
  PerSubcarrier priced_;
  Derivatives unused_;
};

template <class Pooled>
Objective* make_with_limits(LinkViews& link, const Terms& terms) {
  if (terms.tx_antennas.count > 1) return new WithLimits<Pooled>(link, terms);
  return new Pooled(link, terms);
}

}  // namespace bdris::detail
