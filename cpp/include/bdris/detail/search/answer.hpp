// A start of the search, and what it leads to: a surface that can be built, with its true channel.
#pragma once

#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/search/climb.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris::detail {

constexpr double kClearWin = 1e-6;  // More than rounding, so that more starts never give less.

struct Start {
  Index number;
  const Index* rounded;  // Null, or settings from a table that the answer must not fall below.
};

struct Answer {
  BDRIS_COLD Answer(const LinkViews& link, const Restriction& restriction, BandSizes sizes,
                    const ChannelObjective& objective)
      : values(restriction.width(link.layout)),
        states(0),
        channel(sizes.tones, sizes.n_rx, sizes.n_tx),
        point(objective) {}

  void round_to_single() {
    for (Index i = 0; i < values.size(); ++i) values[i] = static_cast<float>(values[i]);
  }

  // Changes places with a trial that is clearly better.
  void keep(Answer& trial, const ChannelObjective& objective) {
    if (objective.beats(trial.point.value, point.value, kClearWin)) std::swap(*this, trial);
  }

  Values<double, kAny> values;  // The stored form, unless there are states.
  Values<Index, kAny> states;
  PerSubcarrier channel;
  SearchPoint point;  // Only its amplitudes and its value count.
};

}  // namespace bdris::detail
