// The mean of any objective over draws that share a Theta. Each draw has an objective of its own,
// and with it its precoder, its power, its bound and its constraints.
#pragma once

#include "bdris/detail/search/block_search.hpp"

namespace bdris::detail {

// Its link is the relaxed one, for the bound. Its climbs move only the amplitudes.
struct Draw {
  BDRIS_COLD Draw(const Band& all, BandSizes sizes, const ObjectiveKind& kind, const Terms& terms,
                  double tol)
      : link(all.layout.with_modes(kFewModes), sizes, all.interrupt),
        objective(kind.make(link, terms)),
        search(link, *objective, tol, false),
        h(link.band().direct),
        fixed(h),
        point(objective->amplitudes),
        derivatives(sizes, objective->amplitudes),
        report(sizes, kind.columns(sizes, terms)),
        given(report.precoder) {
    search.climber().design = &fixed;
  }

  LinkViews link;
  std::unique_ptr<Objective> objective;
  BlockSearch search;
  PerSubcarrier h;
  FixedChannel fixed;
  SearchPoint point;
  Derivatives derivatives;
  Report report;
  PerSubcarrier given;   // The precoder of the caller's start.
  bool counts = true;    // In the search's mean.
  bool goes_on = false;  // Its constraints need another round.
};

using Draws = std::vector<std::unique_ptr<Draw>>;

// The draws go through their rounds together, each with its own multipliers and stiffness.
class RoundsOfDraws final : public Rounds {
 public:
  RoundsOfDraws(const Draws& draws, Index rows) : draws_(draws), rows_(rows) {}

  [[nodiscard]] double least() const override {
    double sum = 0;
    for (const auto& draw : draws_) sum += share(*draw) * of(*draw).least();
    return sum;
  }

  [[nodiscard]] Index steps_for_one() const override { return of(*draws_[0]).steps_for_one(); }
  [[nodiscard]] bool is_open() const override { return of(*draws_[0]).is_open(); }

  [[nodiscard]] bool is_stale() const override {
    return std::any_of(draws_.begin(), draws_.end(),
                       [](const auto& draw) { return of(*draw).is_stale(); });
  }

  void open(const double* kept, double climb_tol) override {
    tol = std::numeric_limits<double>::infinity();
    for (const auto& draw : draws_) {
      of(*draw).open(std::exchange(kept, kept + rows_), climb_tol);
      draw->goes_on = true;
      tol = std::min(tol, of(*draw).tol);
    }
  }

  // A round that was cut short for some draws says nothing of the others.
  bool goes_on(double value, double rival) override {
    const bool is_cut_short = is_stale();
    tol = 0;
    for (const auto& draw : draws_) {
      Rounds& own = of(*draw);
      if (!is_cut_short || own.is_stale()) draw->goes_on = own.goes_on(value, rival);
      if (draw->goes_on) tol = std::max({tol, own.tol, std::numeric_limits<double>::min()});
    }
    return tol > 0;
  }

  double close(double* kept) override {
    double sum = 0;
    for (const auto& draw : draws_)
      sum += share(*draw) * of(*draw).close(std::exchange(kept, kept + rows_));
    return sum;
  }

  // Of a draw's value in the mean. Values are counted in the unit of the first draw's.
  [[nodiscard]] double share(const Draw& draw) const {
    if (!draw.counts) return 0;
    return draw.objective->worth() / draws_[0]->objective->worth() /
           static_cast<double>(draws_.size());
  }

 private:
  static Rounds& of(const Draw& draw) { return *draw.objective->lagrangian; }

  const Draws& draws_;
  Index rows_;
};

// The amplitudes hold the spheres of all draws, then their depths, and then their multipliers.
class Mean final : public Objective {
 public:
  BDRIS_COLD static Objective* make(LinkViews& link, const ObjectiveKind& kind, const Terms& terms,
                                    Index count, double tol) {
    BandSizes sizes = link.band().sizes;
    sizes.tones /= count;
    Draws draws;
    for (Index d = 0; d < count; ++d) {
      draws.push_back(std::make_unique<Draw>(link.relaxed(), sizes, kind, terms, tol));
      link.band().interrupt.count(Index{1} << 15);
    }
    const Objective& first = *draws[0]->objective;
    return new Mean(link, first, std::move(draws), count, kind.is_minimised);
  }

  bool begin(const Conditions& conditions) override {
    RandomGenerator random;
    search->blocks().randomise(random, other_.unitaries);
    split(search->climber().channel_at(other_), nullptr);
    bool is_in_range = true;
    double most = 0;
    for_each_draw([&](Draw& draw, Index first) {
      Conditions own = conditions;
      if (own.precoder)
        draw.given.copy(0, *std::exchange(own.precoder, &draw.given), first, tones_);
      draw.link.band().copy(link_.relaxed(), first);
      draw.objective->receivers = receivers;
      draw.objective->forget();
      is_in_range &= draw.objective->begin(own);
      most = std::max(most, draw.objective->bound());
    });
    // Where a user is blocked the fair rate is 0, although its search goes on for the others.
    for (const auto& draw : draws_)
      draw->counts = is_inverse_ || !(draw->objective->bound() < 1e-50 * most);
    return is_in_range;
  }

  double evaluate(const PerSubcarrier& h, const double* u, Derivatives& /*out*/) override {
    split(h, u);
    return value_ = mean([](Draw& draw) {
             SearchPoint& point = draw.point;
             return point.value =
                        draw.objective->evaluate(draw.h, point.amplitudes.data(), draw.derivatives);
           });
  }

  void differentiate(Derivatives& out) override {
    const auto unit_of = [&](const Draw& draw) {
      const double ratio = value_ > 0 && is_inverse_ ? value_ / draw.point.value : 1;
      return rounds_.share(draw) * ratio * ratio * draw.derivatives.unit;
    };
    out.unit = std::numeric_limits<double>::min();
    out.bend = 0;
    for_each_draw([&](Draw& draw, Index /*first*/) {
      draw.objective->differentiate(draw.derivatives);
      out.unit += unit_of(draw);
    });
    for_each_draw([&](Draw& draw, Index first) {
      const double factor = unit_of(draw) / out.unit;
      const BandSizes sizes = draw.link.band().sizes;
      for_each_entry({tones_, sizes.n_rx, 1}, [&](Index s, Index i, Index /*only*/) {
        scale_row(draw.derivatives.g[s][i], factor, sizes.n_tx, out.g[first + s][i]);
      });
      for_each_amplitude(first, [&](Index own, Index i) {
        out.slopes[i] = factor * draw.derivatives.slopes[own];
      });
      // A draw whose gradient vanishes at its top must not take long steps, which would cut those
      // of all the others.
      const double outwards = has_matrices ? dot(draw.point.amplitudes.data(),
                                                 draw.derivatives.slopes.data(), edges_[1])
                                           : 0;
      out.bend += factor * std::max(draw.derivatives.bend, std::abs(outwards)) /
                  static_cast<double>(draws_.size());
    });
  }

  [[nodiscard]] double size(double value) const override {
    return plain_mean([&](const Objective& own) { return own.size(value); });
  }

  [[nodiscard]] double scale(double value) const override {
    return plain_mean([&](const Objective& own) { return own.scale(value); });
  }

  [[nodiscard]] double bound() const override {
    return mean([](const Draw& draw) { return draw.objective->bound(); });
  }

  [[nodiscard]] double in_units(double value) const override {
    return draws_[0]->objective->in_units(value);
  }

  void smooth(double width) override {
    for (const auto& draw : draws_) draw->objective->smooth(width);
  }

  void forget() override {
    for (const auto& draw : draws_) draw->objective->forget();
  }

  // The search has given the point the blocks that are best for the first draw. Where the draws are
  // alike, those bring along the streams that the objective's own starts chose.
  void start_informed(Budget& budget, SearchPoint& best) override {
    RandomGenerator random;
    start_at_random(1, random, best);
    search->climber().climb(best, search->rough, budget);
  }

  void start_at_random(Index number, RandomGenerator& random, SearchPoint& point) override {
    split(search->climber().channel_at(point), nullptr);
    for (const auto& draw : draws_) draw->objective->start_at_random(number, random, draw->point);
    join(point);
  }

  double adopt(const PerSubcarrier& h, SearchPoint& point) override {
    split(h, nullptr);
    const double given = mean([](Draw& draw) { return draw.objective->adopt(draw.h, draw.point); });
    join(point);
    return given;
  }

  // With Theta held, each draw changes its own streams. Then all climb on together.
  void improve(SearchPoint& point, Budget& budget) override {
    if (spheres.dimension() == 0 || (lagrangian && lagrangian->is_open())) return;
    Climber& climber = search->climber();
    for (bool gains = true; gains && !budget.ran_out;) {
      climber.evaluate(point);
      const double found = mean([&](Draw& draw) {
        Budget own{budget.limit - budget.spent};
        draw.objective->improve(draw.point, own);
        return draw.point.value;
      });
      if (!beats(found, point.value, search->rough)) return;
      other_.unitaries = point.unitaries;
      join(other_);
      climber.climb(other_, search->rough, budget);
      gains = beats(other_.value, point.value, kWorthwhile);
      if (other_.value > point.value) std::swap(point, other_);
    }
  }

  bool is_unbeatable(const SearchPoint& point) override {
    const bool is_large =
        static_cast<Index>(draws_.size()) >= kManyDraws && !link_.band().has_small_groups();
    return !beats(bound(), point.value, kWorthwhile) ||
           (is_large && draws_[0]->objective->has_close_maxima(point.value));
  }

  bool needed_beams(const PerSubcarrier& h, const PerSubcarrier& g, const double* u,
                    PerSubcarrier& beams) override {
    split(h, u);
    PerSubcarrier own(tones_, streams, link_.band().sizes.n_tx);
    bool are_backwards = false;
    for_each_draw([&](Draw& draw, Index first) {
      draw.derivatives.g.copy(0, g, first, tones_);
      are_backwards = draw.objective->needed_beams(draw.h, draw.derivatives.g,
                                                   draw.point.amplitudes.data(), own);
      beams.copy(first, own, 0, tones_);
    });
    return are_backwards;
  }

  // A constraint reports its least value. Targets that one draw misses are missed.
  void report(PerSubcarrier& h, const SearchPoint& point, Report& out) override {
    const double share = 1 / static_cast<double>(draws_.size());
    const Index rows = link_.band().sizes.n_rx;
    evaluate(h, point.amplitudes.data(), draws_[0]->derivatives);
    forget();
    out.value = out.bound = 0;
    out.is_feasible = true;
    std::fill_n(out.user_values.data(), rows, 0.0);
    for_each_draw([&](Draw& draw, Index first) {
      Report& own = draw.report;
      draw.objective->report(draw.h, draw.point, own);
      h.copy(first, draw.h, 0, tones_);
      out.precoder.copy(first, own.precoder, 0, tones_);
      out.combiner.copy(first, own.combiner, 0, tones_);
      add_scaled(share, own.user_values.data(), out.user_values.data(), rows);
      out.value += share * own.value;
      out.bound += share * own.bound;
      out.is_feasible &= own.is_feasible;
      if (first == 0) out.constraints = own.constraints;
      for (Index i = 0; i < own.constraints.size(); ++i) {
        if (!(out.constraints[i] <= own.constraints[i])) out.constraints[i] = own.constraints[i];
      }
    });
    if (out.is_feasible || !is_inverse_) return;
    out.precoder.clear();
    std::fill_n(out.user_values.data(), rows, 0.0);
  }

 private:
  BDRIS_COLD Mean(LinkViews& link, const Objective& first, Draws draws, Index count,
                  bool is_inverse)
      : Objective(first.streams, count * first.amplitudes, first.has_matrices),
        link_(link),
        draws_(std::move(draws)),
        tones_(link.band().sizes.tones / count),
        edges_{0, first.spheres.edges.back(), first.spheres.dimension(), first.amplitudes},
        is_inverse_(is_inverse),
        rounds_(draws_, edges_[3] - edges_[2]),
        other_(amplitudes) {
    may_absorb = first.may_absorb;
    has_kinks = first.has_kinks;
    has_schedules = first.amplitudes > 0;
    effort = first.effort;
    if (first.lagrangian) lagrangian = &rounds_;
    spheres = {{0}, first.spheres.are_balls};
    for (Index d = 0; d < count && edges_[1] > 0; ++d) {
      for (Index t = 1; t <= first.spheres.count(); ++t)
        spheres.edges.push_back(d * edges_[1] + first.spheres.edges[t]);
    }
  }

  // With the first subcarrier of each.
  template <class Visit>
  void for_each_draw(const Visit& visit) {
    Index first = 0;
    for (const auto& draw : draws_) visit(*draw, std::exchange(first, first + tones_));
  }

  // With the place of each in the draw's amplitudes, and in those of all.
  template <class Visit>
  void for_each_amplitude(Index first, const Visit& visit) const {
    for (std::size_t kind = 0; kind + 1 < edges_.size(); ++kind) {
      const Index count = edges_[kind + 1] - edges_[kind];
      const Index begin = edges_[kind] * static_cast<Index>(draws_.size()) + first / tones_ * count;
      for (Index i = 0; i < count; ++i) visit(edges_[kind] + i, begin + i);
    }
  }

  // Gives each draw its channel, and its amplitudes if there are any.
  BDRIS_NOINLINE void split(const PerSubcarrier& h, const double* u) {
    for_each_draw([&](Draw& draw, Index first) {
      draw.h.copy(0, h, first, tones_);
      if (u)
        for_each_amplitude(first, [&](Index own, Index i) { draw.point.amplitudes[own] = u[i]; });
    });
  }

  BDRIS_NOINLINE void join(SearchPoint& point) {
    for_each_draw([&](Draw& draw, Index first) {
      for_each_amplitude(
          first, [&](Index own, Index i) { point.amplitudes[i] = draw.point.amplitudes[own]; });
    });
    point.history.clear();
    point.is_final = false;
  }

  // A least power is the inverse of its value, and it is the powers whose mean counts.
  template <class Value>
  [[nodiscard]] double mean(const Value& value_of) const {
    double sum = 0;
    for (const auto& draw : draws_) {
      const double value = value_of(*draw);
      sum += rounds_.share(*draw) * (is_inverse_ ? 1 / value : value);
    }
    return is_inverse_ ? 1 / sum : sum;
  }

  template <class Value>
  [[nodiscard]] double plain_mean(const Value& value_of) const {
    double sum = 0;
    for (const auto& draw : draws_) sum += value_of(*draw->objective);
    return sum / static_cast<double>(draws_.size());
  }

  LinkViews& link_;
  Draws draws_;
  Index tones_;                 // Of one draw.
  std::array<Index, 4> edges_;  // Of those three kinds of amplitudes, in one draw.
  bool is_inverse_;
  RoundsOfDraws rounds_;
  SearchPoint other_;
  double value_ = 0;  // At the last point.
};

}  // namespace bdris::detail
