// From ideal blocks to the surface that was asked for: its settings, and their true channel.
#pragma once

#include "bdris/detail/design/ideal_components.hpp"
#include "bdris/detail/design/load.hpp"
#include "bdris/detail/design/states.hpp"
#include "bdris/detail/design/wiring.hpp"
#include "bdris/detail/search/tuning.hpp"

namespace bdris::detail {

class Realisation {
 public:
  BDRIS_COLD Realisation(LinkViews& link, const Restriction& restriction, Aim aim,
                         ChannelObjective& objective, BlockSearch& search, Store& store,
                         StoredChannel& stored)
      : link_(link),
        sizes_(link.band().sizes),
        restriction_(restriction),
        aim_(aim),
        beam_count_(sizes_.beams(aim)),
        objective_(objective),
        search_(search),
        store_(store),
        stored_(stored),
        waves_(link.band()),
        load_(link, store),
        sweeps_(objective, search, sizes_),
        trial_(link, restriction, sizes_, objective),
        attempt_(trial_),
        single_(objective),
        beams_(sizes_.tones, beam_count_, sizes_.n_tx) {
    if (restriction.admittances) {
      tuning_ = std::make_unique<Tuning>(link, restriction, objective, search, sweeps_, stored);
    } else if (restriction.steps) {
      wiring_ = std::make_unique<ExactWiring>(link, restriction);
    } else if (restriction.table) {
      states_ = std::make_unique<States>(link, restriction);
    }
  }
  BDRIS_COLD ~Realisation() = default;

  // Replaces `best` by what the top of this start leads to, if that is better. Modes may be in
  // single precision.
  BDRIS_NOINLINE void offer(SearchPoint& top, Start start, bool is_single, Budget& budget,
                            Answer& best) {
    if (restriction_.is_unitary) search_.release(budget, top);
    if (tuning_) {
      tuning_->offer(top, start, budget, best);
    } else if (wiring_) {
      wire_exactly(top, budget, best);
      if (falls_short(best, top.value)) sweep_components(top, budget, best);
    } else if (states_) {
      if (start.rounded) {
        std::copy_n(start.rounded, states_->count(), states_->settings.data());
        sweep_states(top, budget, best);
      }
      write_blocks(top);
      round_to_states(link_.layout, trial_.values.data(), restriction_, states_->settings.data(),
                      link_.band().interrupt);
      sweep_states(top, budget, best);
      align_states(top, budget, best);
    } else {
      write_blocks(top);
      const bool rounds = is_single && restriction_.has_modes();
      if (rounds) trial_.round_to_single();
      judge(top, rounds ? 1 : 0x1p-52 * link_.impedances.sensitivity, trial_);
      best.keep(trial_, objective_);
    }
    search_.blocks().is_reciprocal = true;
  }

  // Where a wiring or a table falls short of the ideal, fewer streams may do better.
  BDRIS_NOINLINE void offer_single_streams(double ideal, Budget& budget, Answer& best) {
    if (!(wiring_ || states_) || sizes_.tones > 1 || beam_count_ == 1 || !selects_streams(aim_))
      return;
    for (Index user = 0; user < search_.receivers() && falls_short(best, ideal); ++user) {
      if (!search_.one_stream_start(user, best.point.value, single_)) continue;
      wiring_ ? wire_exactly(single_, budget, best) : align_states(single_, budget, best);
    }
  }

 private:
  static constexpr double kNear = 1e-4;  // A loss that sweeps could not win back.
  static constexpr double kTrusted = 1e-10;

  [[nodiscard]] bool falls_short(const Answer& answer, double ideal) const {
    return answer.point.value < ideal - kNear * objective_.size(ideal);
  }

  // Visits the top, and finds its beams. A caller's function may depend on all of H, so it takes a
  // basis at the end with fewer antennas. G says which of those beams matter most.
  BDRIS_NOINLINE void look_at(SearchPoint& top) {
    Climber& climber = search_.climber();
    climber.evaluate(top);
    if (aim_ != Aim::custom)
      return objective_.precode(climber.channel(), top.amplitudes.data(), beams_);
    const Index longer = std::max(sizes_.n_rx, sizes_.n_tx);
    InterruptCheck& interrupt = link_.band().interrupt;
    Spectrum spectrum(interrupt);
    AnyRows columns(beam_count_, longer);
    for (Index s = 0; s < sizes_.tones; ++s) {
      const Source g = climber.in_channel()[s];
      if (!is_from_receivers()) transpose(g, longer, beam_count_, 1, columns.target());
      const Source wide = is_from_receivers() ? g : columns.source();
      product_adjoint(wide, wide, {beam_count_, longer, beam_count_}, beams_[s], interrupt);
      spectrum.decompose(beams_[s], beam_count_);
      for (Index k = 0; k < beam_count_; ++k)
        scale_row(spectrum.vectors()[k], 1 / static_cast<double>(k + 1), beam_count_, beams_[s][k]);
    }
  }

  [[nodiscard]] bool is_from_receivers() const {
    return aim_ == Aim::custom && sizes_.n_rx < sizes_.n_tx;
  }

  void take_waves(const SearchPoint& top) {
    waves_.take(search_.blocks(), top.unitaries, beams_, beam_count_, is_from_receivers());
  }

  void write_blocks(SearchPoint& top) {
    double* const values = trial_.values.data();
    if (!link_.is_coupled()) return store_.write(search_.blocks(), top.unitaries, values);
    look_at(top);
    take_waves(top);
    restriction_.is_unitary ? load_.write_unitary(waves_, values)
                            : load_.write_modes(waves_, values);
  }

  // Finds the answer's channel and value. With coupling that takes O(N^3). But one antenna sends
  // only the waves that were matched, so if their `error` is small the channel is the top's.
  void judge(const SearchPoint& top, double error, Answer& answer) {
    const bool is_matched = link_.is_coupled() && sizes_.tones * sizes_.n_tx == 1 &&
                            (aim_ == Aim::custom || top.value > 0);
    answer.point.amplitudes = top.amplitudes;
    if (is_matched && error * link_.impedances.sensitivity < kTrusted) {
      answer.channel = search_.climber().channel();
    } else {
      stored_.find(answer.values.data(), answer.channel);
    }
    answer.point.value = sweeps_.value_of(answer.channel, answer.point);
  }

  void sweep_components(SearchPoint& top, Budget& budget, Answer& best) {
    if (!components_) components_ = std::make_unique<IdealComponents>(link_, restriction_);
    RandomGenerator random;
    components_->start(random);
    search_.climber().evaluate(top);
    sweeps_.align(*components_, search_.climber().in_channel());
    attempt_.point.amplitudes = top.amplitudes;
    sweeps_.climb(*components_, Sweeps::kWider * search_.tol(), budget, attempt_.point,
                  attempt_.channel);
    components_->write(trial_.values.data());
    judge(attempt_.point, 1, trial_);
    best.keep(trial_, objective_);
  }

  // For as many of the strongest beams as the wiring can take.
  void wire_exactly(SearchPoint& top, Budget& budget, Answer& best) {
    look_at(top);
    const auto fits = [&] {
      take_waves(top);
      return waves_.reduce(restriction_.most_states);
    };
    const bool is_whole = fits();
    for (bool done = is_whole; !done && drop_a_beam();) done = fits();
    RandomGenerator random;
    const double size = objective_.size(top.value);
    double most = -std::numeric_limits<double>::infinity();
    // How large b gets is a matter of luck, so there are many draws while they cost little.
    for (int draw = 0; draw < 32; ++draw) {
      const double perturbation =
          draw == 0 ? 0 : 1e-4 * std::pow(1.1, draw - 1) * std::pow(1.8, std::max(draw - 24, 0));
      if (draw > 0 && most >= top.value - perturbation * perturbation * size) break;
      const auto [missed, risk] =
          wiring_->design(waves_, perturbation, random, attempt_.values.data());
      judge(top, perturbation == 0 && is_whole ? missed + risk : 1, attempt_);
      const double sure = std::min(attempt_.point.value, top.value) - risk * size;
      if (sure > most || perturbation == 0) std::swap(trial_, attempt_);
      most = std::max(most, sure);
      if (missed + risk < 1e-9) break;
    }
    if (falls_short(trial_, top.value))
      search_.serve_on(trial_.channel, true, trial_.point, budget);
    best.keep(trial_, objective_);
  }

  // The weakest on one carrier. False if only one is left.
  bool drop_a_beam() {
    Index weakest = 0;
    Index count = 0;
    double least = std::numeric_limits<double>::infinity();
    for (Index k = 0; sizes_.tones == 1 && k < beam_count_; ++k) {
      const double power = squared_norm(beams_[0][k], sizes_.n_tx);
      if (power == 0) continue;
      ++count;
      weakest = power < least ? k : weakest;
      least = std::min(least, power);
    }
    if (count > 1) scale_row(beams_[0][weakest], 0, sizes_.n_tx, beams_[0][weakest]);
    return count > 1;
  }

  // From the states that are best aligned with the top's gradient.
  void align_states(SearchPoint& top, Budget& budget, Answer& best) {
    search_.climber().evaluate(top);
    const PerSubcarrier& d = search_.climber().in_channel();
    link_.is_coupled() ? sweeps_.align(*states_, d) : states_->align_at_any_phase(d);
    sweep_states(top, budget, best);
  }

  void sweep_states(const SearchPoint& top, Budget& budget, Answer& best) {
    trial_.point.amplitudes = top.amplitudes;
    sweeps_.climb(*states_, search_.tol(), budget, trial_.point, trial_.channel);
    states_->rebuild(trial_.channel);
    trial_.states = states_->settings;
    best.keep(trial_, objective_);
  }

  LinkViews& link_;
  BandSizes sizes_;
  Restriction restriction_;
  Aim aim_;
  Index beam_count_;
  ChannelObjective& objective_;
  BlockSearch& search_;
  Store& store_;
  StoredChannel& stored_;
  Waves waves_;
  Load load_;
  Sweeps sweeps_;
  std::unique_ptr<ExactWiring> wiring_;
  std::unique_ptr<IdealComponents> components_;  // Made when first needed, since it takes O(N^2).
  std::unique_ptr<Tuning> tuning_;
  std::unique_ptr<States> states_;
  Answer trial_, attempt_;
  SearchPoint single_;
  PerSubcarrier beams_;
};

}  // namespace bdris::detail
