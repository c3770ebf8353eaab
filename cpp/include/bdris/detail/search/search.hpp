// Solves links one by one for any objective and surface, and gives the results in the caller's
// units.
#pragma once

#include "bdris/detail/objective/capacity.hpp"
#include "bdris/detail/objective/power.hpp"
#include "bdris/detail/objective/sum_rate.hpp"
#include "bdris/detail/search/realisation.hpp"
#include "bdris/detail/search/user_order.hpp"

namespace bdris::detail {

inline std::unique_ptr<ChannelObjective> make_objective(Aim aim, BandSizes sizes, Pulse& pulse) {
  if (aim == Aim::capacity) return std::make_unique<Capacity>(sizes, pulse);
  if (aim == Aim::sum_rate) return std::make_unique<SumRate>(sizes, pulse);
  return std::make_unique<Power>(sizes, pulse);
}

constexpr int kSnrRange = 300;  // As a power of two, either way: 900 dB.

class Search {
 public:
  BDRIS_COLD Search(const Layout& layout, BandSizes sizes, Aim aim, Pulse& pulse,
                    const Restriction& restriction = {}, const Impedances& impedances = {})
      : sizes_(sizes),
        aim_(aim),
        beam_count_(sizes.beams(aim)),
        link_(layout, sizes, impedances, pulse),
        objective_(make_objective(aim, sizes, pulse)),
        search_(link_, *objective_, aim),
        store_(link_.layout, pulse),
        stored_(link_, restriction),
        top_(*objective_),
        best_(link_, restriction, sizes, *objective_),
        beams_(sizes.tones, beam_count_, sizes.n_tx),
        weights_(sizes.n_rx),
        user_values_(sizes.n_rx),
        order_(sizes.n_rx) {
    objective_->weights = weights_.data();
    if (restriction.table || !restriction.has_modes() || link_.is_coupled()) {
      realisation_ = std::make_unique<Realisation>(link_, restriction, aim, *objective_, search_,
                                                   store_, stored_);
    }
  }
  BDRIS_COLD ~Search() = default;

  // False if a channel holds NaN or infinity, or if the SNR is beyond 2^kSnrRange.
  template <class T>
  bool solve(const SearchProblem<T>& problem, Index item) {
    order_users(problem, item, order_.data());
    if (!link_.load(problem, item, order_.data())) return false;
    const bool is_power = aim_ == Aim::power;
    const double unit = is_power ? 1 : set_snr(problem.tx_power, *problem.noise_power[item]);
    if (!std::isfinite(unit)) return false;
    const double top_weight = set_weights(problem.weights.data ? problem.weights[item] : nullptr);

    Budget budget{problem.max_iter};
    const double bound = find(std::is_same_v<T, float>, problem.tol, problem.restarts, budget);
    problem.iterations[item] = budget.spent;
    problem.converged[item] = !budget.ran_out;

    write_settings(problem, item);
    const double value = write_beams(problem, item);
    const auto in_units = [&](double own, double weight) {
      const double gain = std::sqrt(problem.tx_power) * std::sqrt(weight);
      return static_cast<T>(is_power ? power_of(std::sqrt(own), link_.band().exponent, gain)
                                     : own * unit * weight);
    };
    problem.value[item] = in_units(value, top_weight);
    problem.upper_bound[item] = in_units(std::max(bound * (1 + 1e-13), value), top_weight);
    for (Index k = 0; problem.user_value && k < sizes_.n_rx; ++k)
      problem.user_value[item * sizes_.n_rx + order_[k]] = in_units(user_values_[k], 1);
    write_channel(problem, item);
    return true;
  }

 private:
  // Returns the bits in one nat of the search. Below 2^-kSnrRange rates are in proportion to the
  // SNR, so the search stays there.
  double set_snr(double tx_power, double noise_power) {
    int above = 0;
    int below = 0;
    const double mantissa = std::frexp(tx_power, &above) / std::frexp(noise_power, &below);
    const int exponent = above - below + 2 * link_.band().exponent;
    if (tx_power == 0) {
      objective_->snr = std::ldexp(1.0, -kSnrRange);
      return 0;
    }
    if (exponent > kSnrRange) return std::numeric_limits<double>::infinity();
    objective_->snr = std::ldexp(mantissa, std::max(exponent, -kSnrRange));
    return std::ldexp(1 / std::log(2.0), std::min(exponent + kSnrRange, 0));
  }

  // Returns the largest, by which they are divided. Null or all zeros give equal weights.
  double set_weights(const double* weights) {
    const double top = weights ? *std::max_element(weights, weights + sizes_.n_rx) : 1;
    for (Index k = 0; k < sizes_.n_rx; ++k)
      weights_[k] = weights && top > 0 ? weights[order_[k]] / top : 1;
    return top;
  }

  // Sets `best_`, and returns the bound. Each start goes all the way to the real surface, and must
  // win by more than rounding, so that more starts never give less.
  BDRIS_NOINLINE double find(bool is_single, double tol, Index restarts, Budget& budget) {
    const auto offer = [&] {
      if (realisation_) return realisation_->offer(top_, is_single, budget, best_);
      if (top_.value > best_.point.value * (1 + 1e-6)) std::swap(best_.point, top_);
    };
    const double bound =
        search_.first(is_single && !link_.is_coupled() ? 1e-6 : 1e-13, tol, budget, top_);
    best_.point.value = -1;
    offer();
    if (realisation_) realisation_->offer_single_streams(top_.value, budget, best_);
    const bool is_proven = search_.is_proven() && best_.states.size() == 0;
    for (Index number = 1; number <= restarts && !is_proven && !budget.ran_out; ++number) {
      search_.restart(number, budget, top_);
      offer();
    }
    if (!realisation_) {
      store_.write(search_.blocks(), best_.point.turn, best_.values.data());
      if (is_single) best_.round_to_single();
      stored_.find(best_.values.data(), best_.channel, true);
    }
    // What the rounding of a resonant circuit puts above the bound is not delivered.
    const double value = best_.point.value;
    if (aim_ == Aim::power && value > bound && value < bound * (1 + 1e-7)) {
      for (Index i = 0; i < sizes_.n_rx; ++i)
        scale_row(best_.channel[0][i], std::sqrt(bound / value), sizes_.n_tx, best_.channel[0][i]);
    }
    return bound;
  }

  template <class T>
  void write_settings(const SearchProblem<T>& problem, Index item) {
    const Index width = best_.values.size();
    if (problem.states) {
      const Index groups = best_.states.size();
      std::copy_n(best_.states.data(), groups, problem.states + item * groups);
    } else if (problem.values) {
      std::copy_n(best_.values.data(), width, problem.values + item * width);
    } else {
      std::transform(best_.values.data(), best_.values.data() + width, problem.modes + item * width,
                     [](double value) { return static_cast<T>(value); });
    }
  }

  // The precoder for the stored Theta. Returns what the two deliver.
  template <class T>
  double write_beams(const SearchProblem<T>& problem, Index item) {
    objective_->precode(best_.channel, best_.point.amplitudes.data(), beams_);
    const double scale = normalise_beams();
    const double power = aim_ == Aim::power ? 1 : problem.tx_power;
    int shift = 0;
    const double root = power > 0 ? std::frexp(std::sqrt(power), &shift) : 1;
    const double back = power > 0 ? std::ldexp(1.0, shift) : 0;
    std::complex<T>* row = problem.precoder + item * sizes_.tones * sizes_.n_tx * beam_count_;
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index j = 0; j < sizes_.n_tx; ++j, row += beam_count_) {
        for (Index k = 0; k < beam_count_; ++k) {
          const auto rounded = widen(narrow<T>(scaled(entry(beams_[s][k], j), scale * root)));
          row[order_[k]] = narrow<T>(scaled(rounded, back));
          set_entry(beams_[s][k], j, scaled(rounded, 1 / root));
        }
      }
    }
    if (problem.combiner) write_combiner(problem.combiner + item * sizes_.n_rx);
    return objective_->delivered(best_.channel, beams_, user_values_.data());
  }

  // The factor that gives the beams their power. Where nothing arrives, the first antenna sends.
  double normalise_beams() {
    double power = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index k = 0; k < beam_count_; ++k) power += squared_norm(beams_[s][k], sizes_.n_tx);
    }
    if (power > 0) return std::sqrt(static_cast<double>(sizes_.tones) / power);
    for (Index s = 0; s < sizes_.tones; ++s) set_entry(beams_[s][0], 0, {1, 0});
    return 1;
  }

  // For one stream to a receiver.
  template <class T>
  void write_combiner(std::complex<T>* out) {
    Beam<kAny> combiner(sizes_.n_rx);
    for (Index i = 0; i < sizes_.n_rx; ++i) {
      Complex<double> sum{};
      for (Index j = 0; j < sizes_.n_tx; ++j)
        sum = plus_product(sum, entry(best_.channel[0][i], j), entry(beams_[0][0], j));
      set_entry(combiner.data(), i, conj(sum));
    }
    combiner.normalise();
    for (Index i = 0; i < sizes_.n_rx; ++i) out[i] = narrow<T>(entry(combiner.data(), i));
  }

  template <class T>
  void write_channel(const SearchProblem<T>& problem, Index item) {
    Tones& h = best_.channel;
    shift_exponent(h[0][0], h[sizes_.tones][0], link_.band().exponent);
    std::complex<T>* const out = problem.channel + item * sizes_.tones * sizes_.n_rx * sizes_.n_tx;
    for_each_entry(sizes_, [&](Index s, Index i, Index j) {
      out[(s * sizes_.n_rx + order_[i]) * sizes_.n_tx + j] = narrow<T>(entry(h[s][i], j));
    });
  }

  BandSizes sizes_;
  Aim aim_;
  Index beam_count_;
  LinkViews link_;
  std::unique_ptr<ChannelObjective> objective_;
  BlockSearch search_;
  Store store_;
  StoredChannel stored_;
  std::unique_ptr<Realisation> realisation_;  // Null if ideal blocks are the answer.
  SearchPoint top_;
  Answer best_;
  Tones beams_;
  Reals weights_, user_values_;
  Values<Index, kAny> order_;  // The caller's number of each row.
};

}  // namespace bdris::detail
