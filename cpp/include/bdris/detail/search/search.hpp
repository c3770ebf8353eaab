// Solves links for a rate one by one: the starts, and the results in the caller's units.
#pragma once

#include <memory>

#include "bdris/detail/design/store.hpp"
#include "bdris/detail/mimo/defaults.hpp"
#include "bdris/detail/mimo/solve_links.hpp"
#include "bdris/detail/objective/capacity.hpp"
#include "bdris/detail/objective/sum_rate.hpp"
#include "bdris/detail/search/bound.hpp"
#include "bdris/detail/search/exploration.hpp"
#include "bdris/detail/search/user_order.hpp"

namespace bdris::detail {

inline std::unique_ptr<ChannelObjective> make_objective(Rate rate, BandSizes sizes, Pulse& pulse) {
  if (rate == Rate::capacity) return std::make_unique<Capacity>(sizes, pulse);
  return std::make_unique<SumRate>(sizes, pulse);
}

constexpr int kSnrRange = 300;  // As a power of two, either way: 900 dB.

class Search {
 public:
  BDRIS_COLD Search(const Layout& layout, BandSizes sizes, Rate rate, Pulse& pulse)
      : sizes_(sizes),
        beam_count_(sizes.beams(rate)),
        band_(layout, sizes, pulse),
        geometry_(band_),
        bound_(band_),
        store_(pulse),
        objective_(make_objective(rate, sizes, pulse)),
        search_(geometry_, *objective_, sizes),
        selection_(band_, bound_, rate),
        exploration_(band_, geometry_, *objective_, search_, selection_),
        best_(*objective_),
        other_(*objective_),
        matrices_(sizes.tones, sizes.n_rx, sizes.n_tx),
        other_start_(matrices_),
        beams_(sizes.tones, beam_count_, sizes.n_tx),
        weights_(sizes.n_rx),
        user_rates_(sizes.n_rx),
        modes_(layout.width),
        order_(sizes.n_rx) {
    objective_->weights = weights_.data();
  }
  BDRIS_COLD ~Search() = default;

  // False if a channel holds NaN or infinity, or if the SNR is beyond 2^kSnrRange.
  template <class T>
  bool solve(const SearchProblem<T>& problem, Index item) {
    order_users(problem, item, order_.data());
    if (!band_.load(problem, item, order_.data())) return false;
    const double noise_power = *problem.noise_power[item];
    const double unit = set_snr(problem.tx_power, noise_power);
    if (!std::isfinite(unit)) return false;
    const double top_weight = set_weights(problem.weights.data ? problem.weights[item] : nullptr);
    const double bound = bound_.find(objective_->snr, matrices_);
    geometry_.reduce(std::is_same_v<T, float> ? 1e-6 : 1e-13);
    selection_.reset(objective_->snr, weights_.data());

    Budget budget{problem.max_iter};
    search(problem, item, budget);
    problem.iterations[item] = budget.spent;
    problem.converged[item] = !budget.ran_out;

    const double rate = write_design(problem, item);
    problem.rate[item] = static_cast<T>(rate * unit * top_weight);
    problem.upper_bound[item] =
        static_cast<T>(std::max(bound * (1 + 1e-13), rate) * unit * top_weight);
    for (Index k = 0; problem.user_rate && k < sizes_.n_rx; ++k)
      problem.user_rate[item * sizes_.n_rx + order_[k]] = static_cast<T>(user_rates_[k] * unit);
    return true;
  }

 private:
  static constexpr double kRough = 2e-4;  // The tolerance at which local optima are compared.

  // Returns the bits in one nat of the search. Below 2^-kSnrRange rates are in proportion to the
  // SNR, so the search stays there.
  double set_snr(double tx_power, double noise_power) {
    int above = 0;
    int below = 0;
    const double mantissa = std::frexp(tx_power, &above) / std::frexp(noise_power, &below);
    const int exponent = above - below + 2 * band_.exponent;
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

  template <class T>
  void search(const SearchProblem<T>& problem, Index item, Budget& budget) {
    const double rough = std::max(problem.tol, kRough);
    Generic generic;
    geometry_.align(matrices_, kBlur, generic, best_.turn);
    selection_.choose_everyone();
    exploration_.serve(best_);
    // Without users the first top is seldom beaten, so it is climbed to the end at once.
    const bool has_users = problem.objective == Rate::sum_rate;
    search_.climb(best_, has_users ? rough : problem.tol, budget);
    const double first = best_.rate;
    for (Index user = 0; user < (has_users ? sizes_.n_rx : 1); ++user) {
      if (!one_stream_start(problem, item, user)) continue;
      search_.climb(other_, rough, budget, best_.rate);
      if (other_.rate > best_.rate) std::swap(best_, other_);
    }
    if (sizes_.tones > 1 || bound_.second_gain() > kOtherOptimum * best_.rate) {
      exploration_.change_streams(best_, rough, budget);
      exploration_.start_afresh(best_, rough, budget);
    }
    if (has_users || best_.rate > first) search_.climb(best_, problem.tol, budget);
    for (Index number = 1; number <= problem.restarts && !budget.ran_out; ++number)
      restart(number, rough, problem.tol, budget);
  }

  // The surface that the solver of power finds for the strongest subcarrier, and for one user if
  // there are users. Fully connected it is the proven optimum wherever one stream is best. True if
  // that start, in `other_`, is worth a climb: on a band it may win from some way behind.
  template <class T>
  bool one_stream_start(const SearchProblem<T>& problem, Index item, Index user) {
    const auto could_win = [&](double snr) {
      return weights_[user] * std::log1p(snr) > best_.rate;
    };
    if (!could_win(bound_.top_gain())) return false;
    const Index tone = bound_.strongest();
    const Index place = item * sizes_.tones + tone;
    const Index n_rx = problem.objective == Rate::sum_rate ? 1 : sizes_.n_rx;
    const Index n_tx = sizes_.n_tx;
    MimoProblem<T> link{};
    link.layout = problem.layout.with_modes(kFewModes);
    link.n_rx = n_rx;
    link.n_tx = n_tx;
    link.h_ri.data = problem.h_ri[place] + order_[user] * problem.layout.elements;
    link.h_it.data = problem.h_it[place];
    link.h_rt.data = problem.h_rt.data ? problem.h_rt[place] + order_[user] * n_tx : nullptr;
    link.tx_power = std::min(problem.tx_power / *problem.noise_power[item], 1e300);
    link.tol = kAscentTol;
    link.max_iter = kMaxIter;
    // The design is not written yet, so its arrays take what is not needed.
    link.modes = problem.modes + item * problem.layout.width;
    link.channel = problem.channel + place * sizes_.n_rx * n_tx;
    link.power = problem.rate + item;
    link.upper_bound = problem.upper_bound + item;
    link.iterations = problem.iterations + item;
    link.converged = problem.converged + item;
    std::vector<std::complex<T>> beams(static_cast<std::size_t>(n_rx + n_tx));
    link.combiner = beams.data();
    link.precoder = beams.data() + n_rx;
    with_link_solver(link, band_.pulse, [&](auto& solver) { return solver.solve(link, 0, 1); });
    if (!could_win(*link.power)) return false;

    other_start_.clear();
    for (Index i = 0; i < n_rx; ++i) {
      for (Index j = 0; j < n_tx; ++j)
        set_entry(other_start_[tone][user + i], j,
                  conj(widen(link.combiner[i]) * widen(link.precoder[j])));
    }
    Generic generic;
    geometry_.align(other_start_, 1e-5, generic, other_.turn);
    selection_.choose_only(user);
    exploration_.serve(other_);
    search_.evaluate(other_);
    return other_.rate > 0.7 * best_.rate;
  }

  // Every other one serves only some users. It must win by more than rounding, so that more starts
  // never give less.
  void restart(Index number, double rough, double tol, Budget& budget) {
    Generic generic(0x9E3779B97F4A7C15U * static_cast<std::uint64_t>(number));
    geometry_.randomise(generic, other_.turn);
    if (objective_->amplitudes() > 0 && number % 2 == 0) {
      selection_.choose_anew(1 + number / 2 % (sizes_.streams() + 1), generic);
    } else {
      selection_.choose_everyone();
    }
    exploration_.serve(other_);
    for (Index i = 0; i < objective_->amplitudes(); ++i) other_.amplitudes[i] *= 1 + generic.real();
    search_.climb(other_, rough, budget);
    exploration_.change_streams(other_, rough, budget);
    search_.climb(other_, tol, budget);
    if (other_.rate > best_.rate * (1 + 1e-6)) std::swap(best_, other_);
  }

  // Theta, the channel that it makes as stored, and the precoder for that. Returns their rate.
  template <class T>
  double write_design(const SearchProblem<T>& problem, Index item) {
    const Index width = band_.layout.width;
    store_.write(band_, geometry_, best_.turn, modes_.data());
    for (Index i = 0; i < width; ++i)
      modes_[i] = problem.modes[item * width + i] = static_cast<T>(modes_[i]);
    band_.scatter(modes_.data());
    band_.channel(band_.rows.source(), band_.layout.elements, matrices_);
    objective_->precode(matrices_, best_.amplitudes.data(), beams_);

    const double scale = normalise_beams();
    int shift = 0;
    const double root = problem.tx_power > 0 ? std::frexp(std::sqrt(problem.tx_power), &shift) : 1;
    const double back = problem.tx_power > 0 ? std::ldexp(1.0, shift) : 0;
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
    const double rate = objective_->delivered(matrices_, beams_, user_rates_.data());

    shift_exponent(matrices_[0][0], matrices_[sizes_.tones][0], band_.exponent);
    std::complex<T>* const channel =
        problem.channel + item * sizes_.tones * sizes_.n_rx * sizes_.n_tx;
    for_each_entry(sizes_, [&](Index s, Index i, Index j) {
      channel[(s * sizes_.n_rx + order_[i]) * sizes_.n_tx + j] =
          narrow<T>(entry(matrices_[s][i], j));
    });
    return rate;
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

  BandSizes sizes_;
  Index beam_count_;
  Band band_;
  Blocks geometry_;
  RateBound bound_;
  Store store_;
  std::unique_ptr<ChannelObjective> objective_;
  Climber search_;
  Selection selection_;
  Exploration exploration_;
  SearchPoint best_, other_;
  Tones matrices_;  // The first start's D, and in the end the channel.
  Tones other_start_, beams_;
  Reals weights_, user_rates_, modes_;
  Values<Index, kAny> order_;  // The caller's number of each row.
};

}  // namespace bdris::detail
