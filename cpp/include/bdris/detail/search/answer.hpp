// A start of the search, and what it leads to: a surface that can be built, with its true channel.
#pragma once

#include "bdris/detail/search/objective.hpp"

namespace bdris::detail {

struct Start {
  Index number;
  const Index* rounded;  // Null, or settings from a table that the answer must not fall below.
};

struct Answer {
  BDRIS_COLD Answer(LinkViews& link, const Restriction& restriction, const Objective& objective)
      : values(restriction.is_discrete() ? 0 : restriction.width(link.layout)),
        states(0),
        channel(link.band().direct),
        point(objective.amplitudes) {}

  // Changes places with a trial that is clearly better.
  void keep(Answer& trial, const Objective& objective) {
    if (objective.beats(trial.point.value, point.value, kClearWin)) std::swap(*this, trial);
  }

  Values<double, kAny> values;  // The stored form, unless there are states.
  Values<Index, kAny> states;
  PerSubcarrier channel;
  SearchPoint point;  // Only its amplitudes and its value count.
};

}  // namespace bdris::detail
