// What all objectives here share: the starts that are aimed by a link's channels, for the streams
// that were chosen.
#pragma once

#include "bdris/detail/objective/bound.hpp"
#include "bdris/detail/objective/one_stream.hpp"
#include "bdris/detail/search/block_search.hpp"

namespace bdris::detail {

class Aimed : public Objective {
 public:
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

 protected:
  // The precoder has so many `columns`.
  BDRIS_COLD Aimed(LinkViews& link, Index stream_count, Index columns, Index amplitude_count,
                   bool are_matrices)
      : Objective(stream_count, amplitude_count, are_matrices),
        link_(link),
        sizes_(link.band().sizes),
        interrupt_(link.band().interrupt),
        columns_(columns),
        weights_(sizes_.n_rx),
        chosen_(columns),
        capacity_(link.relaxed()),
        aims_(sizes_.tones, sizes_.n_rx, sizes_.n_tx),
        other_(amplitudes) {}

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

  // Most power to so many rows, on the strongest subcarrier. An echo may be the only way there.
  void solve_one_stream(Index first, Index rows) {
    stream_.solve(link_.has_echo() ? link_.relaxed() : link_.band(), capacity_.strongest(), first,
                  rows, nullptr);
  }

  // The blocks that are nearest to the waves of what `stream_` found on the relaxed link.
  void follow_stream(double blur, SearchPoint& point) {
    auto [x, y] = stream_.waves(link_.has_echo() ? link_.band() : link_.relaxed());
    link_.to_groups(stream_.tone(), x, y);
    search->blocks().fit(x, y, blur, point.unitaries);
    serve(point);
  }

  // With the surface that `stream_` found, for the stream of this row alone.
  void align_with_stream(Index row, SearchPoint& point) {
    choose_only(row);
    stream_.aim(aims_);
    link_.has_echo() ? follow_stream(kStreamBlur, point) : align(aims_, kStreamBlur, point);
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
    solve_one_stream(first, rows);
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

  LinkViews& link_;
  const BandSizes sizes_;
  InterruptCheck& interrupt_;
  const Index columns_;
  Conditions conditions_{};
  double weight_ = 1;  // The caller's largest.
  Reals weights_;      // One for each row.
  Reals chosen_;       // An amplitude for each stream, at any scale.
  RateBound capacity_;
  OneStream stream_;
  PerSubcarrier aims_;  // The D that a start is aligned with.
  SearchPoint other_;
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
