// Which elements are connected. It owns what a Layout points to.
#pragma once

#include <algorithm>
#include <map>
#include <numeric>

#include "bdris/detail/call/matrices.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// 0 to count - 1, stably sorted by a key.
template <class Key>
std::vector<Index> sorted_by(Index count, const Key& key) {
  std::vector<std::pair<decltype(key(0)), Index>> keys;
  keys.reserve(static_cast<std::size_t>(count));
  for (Index i = 0; i < count; ++i) keys.emplace_back(key(i), i);
  std::sort(keys.begin(), keys.end());
  std::vector<Index> order(keys.size());
  for (Index i = 0; i < count; ++i) order[i] = keys[i].second;
  return order;
}

struct Grouping {
  // A `size` of 0 is one group.
  static Grouping consecutive(Index n, Index size) {
    require(n > 0, "a surface needs at least one element");
    if (size < 0 || (size > 0 && n % size != 0)) {
      refuse("group_size " + std::to_string(size) +
             " is neither 0 nor a divisor of N = " + std::to_string(n));
    }
    return {n, {size == 0 ? Run{n, 1} : Run{size, n / size}}};
  }

  // The groups go by size, and then by label.
  BDRIS_COLD static Grouping labelled(const std::vector<Index>& labels) {
    std::map<Index, Index> sizes;
    for (const Index label : labels) ++sizes[label];
    Grouping all{length(labels), {}};
    all.order =
        sorted_by(all.n, [&](Index e) { return std::make_pair(sizes[labels[e]], labels[e]); });
    for (Index place = 0; place < all.n; place += all.runs.back().size) {
      const Index size = sizes[labels[all.order[place]]];
      if (all.runs.empty() || all.runs.back().size != size) all.runs.push_back({size, 0});
      ++all.runs.back().count;
    }
    return all;
  }

  [[nodiscard]] Layout layout(Index most_modes = kFewModes) const {
    return Layout{runs.data(), length(runs), data_or_null(order), n, 0}.with_modes(most_modes);
  }

  [[nodiscard]] Index element(Index place) const { return order.empty() ? place : order[place]; }

  // Of each place within its group.
  [[nodiscard]] std::vector<Index> ranks() const {
    std::vector<Index> all;
    for (const Run& run : runs) {
      for (Index k = 0; k < run.count * run.size; ++k) all.push_back(k % run.size);
    }
    return all;
  }

  Index n;
  std::vector<Run> runs;
  std::vector<Index> order{};  // The elements, group after group. Empty is 0, 1, 2, ...
};

}  // namespace bdris::detail
