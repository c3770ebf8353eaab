// A wiring as a Restriction holds it: a tree that spans each group, and the other wires.
#pragma once

#include "bdris/detail/call/grouping.hpp"

namespace bdris::detail {

using Ends = std::pair<Index, Index>;

struct Wires {
  // Each element is joined to the next `width` of its group, or in a stem to the first so many.
  BDRIS_COLD static Wires banded(const Grouping& walk, bool is_stem, Index width) {
    Wires wires;
    const std::vector<Index> ranks = walk.ranks();
    Index count = 0;
    for (const Index rank : ranks) count += std::min(rank, width);
    wires.chords.reserve(static_cast<std::size_t>(2 * count));  // Too many fail at once.
    for (Index place = 0; place < walk.n; ++place) {
      wires.steps.push_back(is_stem ? ranks[place] : std::min<Index>(ranks[place], 1));
      const Index parent = place - wires.steps.back();
      for (Index k = 1; k < std::min(ranks[place], width); ++k)
        wires.chords.insert(wires.chords.end(), {place, is_stem ? parent + k : parent - k});
    }
    wires.finish(walk);
    return wires;
  }

  static Wires full(const Grouping& walk) { return banded(walk, false, walk.n); }

  // Finds the other members, from the steps and the chords.
  BDRIS_COLD void finish(const Grouping& walk) {
    for (Index k = 0; k < walk.n; ++k) places.emplace_back(k, k);
    for (Index k = 0; k < walk.n; ++k) {
      if (steps[k] > 0) places.emplace_back(k, k - steps[k]);
    }
    for (Index c = 0; c < length(chords); c += 2) places.emplace_back(chords[c], chords[c + 1]);
    listed = sorted_by(length(places), [&](Index part) { return elements(walk, part); });

    std::vector<Index> earlier(steps.size());  // The wires of each place to those before it.
    for (Index part = walk.n; part < length(places); ++part) ++earlier[places[part].first];
    const std::vector<Index> ranks = walk.ranks();
    most_states = walk.n + 1;
    for (Index k = 0; k < walk.n; ++k) {
      if (earlier[k] < ranks[k]) most_states = std::min(most_states, earlier[k] + 1);
    }
  }

  // Those that a component joins, the lower first.
  [[nodiscard]] Ends elements(const Grouping& walk, Index part) const {
    const Index one = walk.element(places[part].first);
    const Index other = walk.element(places[part].second);
    return {std::min(one, other), std::max(one, other)};
  }

  // of(part) for each component, as users see them.
  template <class Of>
  [[nodiscard]] auto list(const Of& of) const {
    std::vector<decltype(of(0))> all;
    all.reserve(listed.size());
    for (const Index part : listed) all.push_back(of(part));
    return all;
  }

  [[nodiscard]] std::vector<Ends> pairs(const Grouping& walk) const {
    return list([&](Index part) { return elements(walk, part); });
  }

  std::vector<Index> steps, chords;
  std::vector<Ends> places;   // Of each component's ends, the later first. Both are one for ground.
  std::vector<Index> listed;  // The components, in the order in which users see them.
  Index most_states = 0;
};

}  // namespace bdris::detail
