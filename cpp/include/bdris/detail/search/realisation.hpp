// From ideal blocks to the surface that was asked for. Each kind of surface has a class that knows
// how it starts from them.
#pragma once

#include "bdris/detail/design/load.hpp"
#include "bdris/detail/design/stored_channel.hpp"
#include "bdris/detail/search/answer.hpp"
#include "bdris/detail/search/block_search.hpp"

namespace bdris::detail {

// What all kinds work with.
struct Workbench {
  LinkViews& link;
  Restriction restriction;
  Objective& objective;
  BlockSearch& search;
  bool is_single;  // Modes are stored in single precision.
};

class Realisation {
 public:
  Realisation(const Realisation&) = delete;
  Realisation& operator=(const Realisation&) = delete;
  virtual ~Realisation() = default;

  // Replaces `best` by what these ideal blocks lead to, if that is better. They may have been
  // climbed only roughly.
  virtual void offer(SearchPoint& ideal, Start start, Budget& budget, Answer& best) = 0;

  // From a caller's start, in the stored form. That is the first answer, so none is below it.
  virtual void resume(const double* values, const Index* states, Budget& budget, Answer& best) = 0;

  // From the best diagonal surface, which all ideal components can make.
  virtual void offer_diagonal(const Answer& /*diagonal*/, Budget& /*budget*/, Answer& /*best*/) {}

  // After those offers of the first start.
  virtual void conclude(Budget& /*budget*/, Answer& /*best*/) {}

 protected:
  BDRIS_COLD explicit Realisation(const Workbench& bench)
      : link_(bench.link),
        sizes_(link_.band().sizes),
        restriction_(bench.restriction),
        objective_(bench.objective),
        search_(bench.search),
        climber_(search_.climber()),
        store_(link_.layout, link_.band().interrupt),
        stored_(link_, restriction_),
        waves_(link_.band()),
        load_(link_, store_),
        trial_(link_, restriction_, objective_),
        beams_(sizes_.tones, objective_.streams, sizes_.n_tx) {}

  [[nodiscard]] bool falls_short(const SearchPoint& point, double ideal) const {
    return point.value < ideal - kNearIdeal * objective_.size(ideal);
  }

  // Offers the caller's start, whose channel is the trial's. Returns its amplitudes.
  BDRIS_COLD SearchPoint keep_start(Budget& budget, Answer& best) {
    const double given = objective_.adopt(trial_.channel, trial_.point);
    search_.serve_on(trial_.channel, std::isnan(given), trial_.point, budget);
    trial_.point.value = std::fmax(climber_.value_on(trial_.channel, trial_.point), given);
    SearchPoint point = trial_.point;
    best.keep(trial_, objective_);
    return point;
  }

  // The same for a surface of real numbers. Returns the maximum that its blocks climb to.
  BDRIS_COLD SearchPoint climb_from_start(const double* values, Budget& budget, Answer& best) {
    std::copy_n(values, trial_.values.size(), trial_.values.data());
    stored_.find(values, trial_.channel);
    SearchPoint ideal = keep_start(budget, best);
    if (objective_.is_proven()) {
      objective_.start_informed(budget, ideal);
      return ideal;
    }
    climb_from([&](const AnyRows& x) { return stored_.scattered(x); }, budget, ideal);
    return ideal;
  }

  // From the blocks that are nearest to the Theta which `scatter` multiplies columns by.
  template <class Scatter>
  void climb_from(const Scatter& scatter, Budget& budget, SearchPoint& ideal) {
    search_.fit(scatter, ideal);
    climber_.climb(ideal, search_.tol, budget);
    objective_.improve(ideal, budget);
    search_.finish(budget, ideal);
  }

  BDRIS_COLD SearchPoint climb_from_diagonal(const Answer& diagonal, Budget& budget) {
    SearchPoint ideal = diagonal.point;
    const auto scatter = [&, d = diagonal.values.data()](AnyRows x) {
      for_each_entry({1, link_.layout.elements, x.packs()}, [&](Index /*s*/, Index e, Index p) {
        x[e][p] = x[e][p] * spread({d[2 * e], d[2 * e + 1]});
      });
      return x;
    };
    ideal.history.clear();
    climb_from(scatter, budget, ideal);
    return ideal;
  }

  // Where a surface falls short of the ideal, fewer streams may do better.
  template <class Offer>
  void offer_single_streams(double ideal, const SearchPoint& best, const Offer& offer_one) {
    if (sizes_.tones > 1 || objective_.streams == 1) return;
    SearchPoint single(objective_.amplitudes);
    const auto receivers = static_cast<Index>(objective_.receivers.size()) - 1;
    for (Index k = 0; k < receivers && falls_short(best, ideal); ++k) {
      if (objective_.serve_alone(k, best.value, single)) offer_one(single);
    }
  }

  // Visits the blocks, and finds the beams that they serve.
  BDRIS_NOINLINE void find_beams(SearchPoint& ideal) {
    climber_.evaluate(ideal);
    are_backwards_ = objective_.needed_beams(climber_.channel(), climber_.in_channel(),
                                             ideal.amplitudes.data(), beams_);
  }

  void take_waves(const SearchPoint& ideal) {
    waves_.take(search_.blocks(), ideal.unitaries, beams_, objective_.streams, are_backwards_);
  }

  // As modes, or as unitary blocks, at the ports.
  BDRIS_NOINLINE void write_blocks(SearchPoint& ideal, double* values) {
    if (link_.is_linear()) return store_.write(search_.blocks(), ideal.unitaries, values);
    find_beams(ideal);
    take_waves(ideal);
    search_.blocks().is_reciprocal ? load_.write_modes(waves_, values)
                                   : load_.write_unitary(waves_, values);
  }

  // Finds the answer's channel and value. With coupling that takes O(N^3). But one antenna sends
  // only the waves that were matched, so if their `error` is small the channel is the blocks'.
  BDRIS_NOINLINE void judge(const SearchPoint& ideal, double error, Answer& answer) {
    bool is_matched = false;
    for (Index k = 0; sizes_.tones * sizes_.n_tx == 1 && k < objective_.streams; ++k)
      is_matched |= link_.is_coupled() && squared_norm(beams_[0][k], 1) > 0;
    answer.point.amplitudes = ideal.amplitudes;
    answer.point.history = ideal.history;
    if (is_matched && error * link_.impedances.sensitivity < kUnseenError) {
      answer.channel = climber_.channel();
    } else {
      stored_.find(answer.values.data(), answer.channel);
    }
    climber_.end_on(answer.channel, answer.point);
  }

  LinkViews& link_;
  BandSizes sizes_;
  Restriction restriction_;
  Objective& objective_;
  BlockSearch& search_;
  Climber& climber_;
  Store store_;
  StoredChannel stored_;
  Waves waves_;
  Load load_;
  Answer trial_;
  PerSubcarrier beams_;
  bool are_backwards_ = false;
};

}  // namespace bdris::detail
