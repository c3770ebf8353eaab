// Writes a link's answer in the caller's units and order. Values are those of the rounded numbers.
#pragma once

#include "bdris/detail/search/problem.hpp"
#include "bdris/detail/search/realisation.hpp"

namespace bdris::detail {

// From the search's units to the caller's.
struct Units {
  int exponent = 0;   // Of the channel.
  double bits = 1;    // In one nat.
  double weight = 1;  // The largest.
};

class Results {
 public:
  BDRIS_COLD Results(BandSizes sizes, Index columns, ChannelObjective& objective, Answer& best)
      : order(sizes.n_rx),
        sizes_(sizes),
        columns_(columns),
        objective_(objective),
        best_(best),
        beams_(sizes.tones, columns, sizes.n_tx),
        user_values_(sizes.n_rx) {}

  template <class T>
  void write(const SearchProblem<T>& problem, Index item, Units units, double bound) {
    write_settings(problem, item);
    objective_.precode(best_.channel, best_.point.amplitudes.data(), beams_);
    if (problem.objective == Aim::least_power) {
      write_least_power(problem, item, units, bound);
    } else if (problem.objective == Aim::custom) {
      const double value = write_beams(problem, item, std::sqrt(problem.tx_power));
      problem.value[item] = static_cast<T>(value);
      problem.converged[item] &= std::isfinite(best_.point.value);
    } else {
      write_power_or_rate(problem, item, units, bound);
    }
    write_channel(problem, item, units.exponent);
  }

  Values<Index, kAny> order;  // The caller's number of each row.

 private:
  static constexpr double kLoudest =
      1e18;  // Above this SNR, rounding decides what leaks to a user.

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

  template <class T>
  void write_power_or_rate(const SearchProblem<T>& problem, Index item, Units units, double bound) {
    const bool is_power = problem.objective == Aim::power;
    const double value = write_beams(problem, item, is_power ? 1 : std::sqrt(problem.tx_power));
    if (problem.combiner) write_combiner(problem.combiner + item * sizes_.n_rx);
    const auto in_units = [&](double own, double weight) {
      const double gain = std::sqrt(problem.tx_power) * std::sqrt(weight);
      return static_cast<T>(is_power ? power_of(std::sqrt(own), units.exponent, gain)
                                     : own * units.bits * weight);
    };
    problem.value[item] = in_units(value, units.weight);
    problem.bound[item] = in_units(std::max(bound * (1 + 1e-13), value), units.weight);
    for (Index k = 0; problem.user_value && k < sizes_.n_rx; ++k)
      problem.user_value[item * sizes_.n_rx + order[k]] = in_units(user_values_[k], 1);
  }

  // The power is infinite unless the beams are seen to meet the targets.
  template <class T>
  void write_least_power(const SearchProblem<T>& problem, Index item, Units units, double bound) {
    const auto amplitude_of = [&](double snr) {
      return std::ldexp(std::sqrt(snr) * std::sqrt(*problem.noise_power[item]), -units.exponent);
    };
    const double* const targets = problem.weights[item];
    objective_.snr = best_.point.value < 1 ? 0 : snr_needed(targets) * beam_power();
    double amplitude = amplitude_of(objective_.snr);
    write_beams(problem, item, amplitude);
    const double share = std::is_same_v<T, float> ? 1 - 1e-4 : 1 - 1e-6;
    bool is_met = std::isfinite(static_cast<T>(amplitude * amplitude));
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      const double target = targets[order[k]];
      const double loudest = objective_.snr * squared_norm(best_.channel[0][k], sizes_.n_tx);
      is_met = is_met && (target == 0 ||
                          (loudest < kLoudest && user_values_[k] >= std::log1p(target * share)));
    }
    if (!is_met) {
      const Index entries = sizes_.n_tx * columns_;
      std::fill_n(problem.precoder + item * entries, entries, std::complex<T>{});
      amplitude = std::numeric_limits<double>::infinity();
    }
    const double least = std::min(amplitude_of(bound * (1 - 1e-13)), amplitude);
    problem.value[item] = static_cast<T>(amplitude * amplitude);
    problem.bound[item] = static_cast<T>(least * least);
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      problem.user_value[item * sizes_.n_rx + order[k]] =
          static_cast<T>(is_met ? user_values_[k] / std::log(2.0) : 0);
    }
  }

  // The search's, or more where its rounding left a user short. It is 0 if that cannot help.
  double snr_needed(const double* targets) {
    const double snr = objective_.snr;
    Reals without_noise(sizes_.n_rx);
    objective_.delivered(best_.channel, beams_, user_values_.data());
    objective_.snr = std::numeric_limits<double>::infinity();
    objective_.delivered(best_.channel, beams_, without_noise.data());
    double factor = 1;
    for (Index k = 0; k < sizes_.n_rx; ++k) {
      const double target = targets[order[k]];
      const double wanted = target / std::expm1(user_values_[k]);
      if (target == 0 || wanted < 1 + 1e-9) continue;
      const double taken = target / std::expm1(without_noise[k]);  // By the interference.
      if (!(taken < 1 - 1e-9)) return 0;
      factor = std::max(factor, (wanted - taken) / (1 - taken));
    }
    return snr * factor * (1 + 1e-12);
  }

  // Gives the precoder this norm, in the mean over a band. Returns what it delivers.
  template <class T>
  BDRIS_NOINLINE double write_beams(const SearchProblem<T>& problem, Index item, double norm) {
    const double scale = normalise_beams();
    int shift = 0;
    const double root = norm > 0 ? std::frexp(norm, &shift) : 1;
    const double back = norm > 0 ? std::ldexp(1.0, shift) : 0;
    const bool is_by_user = has_users(problem.objective);
    for_each_entry({sizes_.tones, sizes_.n_tx, columns_}, [&](Index s, Index j, Index k) {
      const auto rounded = widen(narrow<T>(scaled(entry(beams_[s][k], j), scale * root)));
      const Index row = (item * sizes_.tones + s) * sizes_.n_tx + j;
      problem.precoder[row * columns_ + (is_by_user ? order[k] : k)] =
          narrow<T>(scaled(rounded, back));
      set_entry(beams_[s][k], j, scaled(rounded, 1 / root));
    });
    return objective_.delivered(best_.channel, beams_, user_values_.data());
  }

  double beam_power() {
    double power = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index k = 0; k < columns_; ++k) power += squared_norm(beams_[s][k], sizes_.n_tx);
    }
    return power;
  }

  // The factor that gives the beams their power. Where nothing arrives, the first antenna sends.
  double normalise_beams() {
    const double power = beam_power();
    if (power > 0) return std::sqrt(static_cast<double>(sizes_.tones) / power);
    for (Index s = 0; s < sizes_.tones && columns_ > 0; ++s) set_entry(beams_[s][0], 0, {1, 0});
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
  void write_channel(const SearchProblem<T>& problem, Index item, int exponent) {
    PerSubcarrier& h = best_.channel;
    shift_exponent(h[0][0], h[sizes_.tones][0], exponent);
    std::complex<T>* const out = problem.channel + item * sizes_.tones * sizes_.n_rx * sizes_.n_tx;
    for_each_entry(sizes_, [&](Index s, Index i, Index j) {
      out[(s * sizes_.n_rx + order[i]) * sizes_.n_tx + j] = narrow<T>(entry(h[s][i], j));
    });
  }

  BandSizes sizes_;
  Index columns_;
  ChannelObjective& objective_;
  Answer& best_;
  PerSubcarrier beams_;
  Reals user_values_;
};

}  // namespace bdris::detail
