// Reads a wiring from its name, or from its pairs. _problem/wiring.py does the same for Python.
#pragma once

#include <set>

#include "bdris/detail/call/wires.hpp"

namespace bdris::detail {

// For any name but "full".
BDRIS_COLD inline Wires named_wiring(const std::string& name, const Grouping& walk, Index streams) {
  if (name == "tridiagonal" || name == "arrowhead")
    return Wires::banded(walk, name == "arrowhead", 1);
  const std::string kind = name.substr(0, 4);
  const bool has_width = name.size() > 5 && name.size() <= 23 && name[4] == ':' &&
                         name.find_first_not_of("0123456789", 5) == std::string::npos;
  if ((kind != "band" && kind != "stem") || (name != kind && !has_width)) {
    refuse(
        "wiring must be one of 'full', 'tridiagonal', 'arrowhead', 'band', 'stem', 'band:Q', "
        "'stem:Q' with a whole number Q; got '" +
        name + "'");
  }
  const Index width = has_width ? static_cast<Index>(std::stoll(name.substr(5))) : 2 * streams - 1;
  if (width == 0) refuse("the wiring '" + name + "' connects nothing; that is a group size of 1");
  return Wires::banded(walk, kind == "stem", width);
}

// Orders in which to go through the elements, parents first.
class Walks {
 public:
  BDRIS_COLD Walks(Index n, const std::vector<Ends>& pairs) : n_(n), neighbours_(n) {
    std::set<Ends> seen;
    for (const auto& [i, j] : pairs) {
      require(0 <= std::min(i, j) && std::max(i, j) < n, "a pair names an element beyond the N");
      require(i != j, "a pair joins an element to itself; every port has a component to ground");
      require(seen.emplace(std::min(i, j), std::max(i, j)).second,
              "two pairs join the same elements; list each pair once");
      neighbours_[i].push_back(j);
      neighbours_[j].push_back(i);
    }
  }

  // From each group's lowest element on. Returns that root for each element.
  BDRIS_COLD std::vector<Index> breadth_first() {
    begin();
    std::vector<Index> roots(n_, -1);
    for (Index root = 0, next = 0; root < n_; ++root) {
      if (roots[root] >= 0) continue;
      roots[root] = root;
      for (found.push_back(root); next < length(found); ++next) {
        for (const Index other : neighbours_[found[next]]) {
          if (roots[other] >= 0) continue;
          roots[other] = root;
          parents[other] = found[next];
          found.push_back(other);
        }
      }
    }
    return roots;
  }

  // Each element has the most wires to those before it. For a band or a stem, however it is
  // numbered, every element then has Q such wires.
  BDRIS_COLD void most_connected_first() {
    begin();
    std::vector<Index> counts(n_), is_found(n_);
    for (const Index root : sorted_by(n_, [&](Index e) { return -length(neighbours_[e]); })) {
      std::set<Ends> waiting;
      if (is_found[root] != 0) continue;
      for (const Index node : clique(root)) waiting.emplace(length(waiting) - 2 * n_, node);
      while (!waiting.empty()) {
        const Index node = waiting.begin()->second;
        waiting.erase(waiting.begin());
        if (std::exchange(is_found[node], 1) != 0) continue;
        found.push_back(node);
        for (const Index other : neighbours_[node]) {
          if (is_found[other] != 0) continue;
          if (counts[other]++ == 0) parents[other] = node;
          waiting.emplace(-counts[other], other);
        }
      }
    }
  }

  std::vector<Index> found, parents;

 private:
  void begin() {
    found.clear();
    parents.resize(n_);
    std::iota(parents.begin(), parents.end(), 0);
  }

  // A large set of elements that are all joined to each other, found greedily.
  [[nodiscard]] std::vector<Index> clique(Index root) const {
    std::set<Index> common(neighbours_[root].begin(), neighbours_[root].end());
    const auto shared = [&](Index node) {
      std::set<Index> both;
      for (const Index other : neighbours_[node]) {
        if (common.count(other) > 0) both.insert(other);
      }
      return both;
    };
    std::set<Ends> ranked;
    for (const Index node : common) ranked.emplace(-length(shared(node)), node);
    std::vector<Index> all{root};
    for (const Ends& entry : ranked) {
      if (common.count(entry.second) == 0) continue;
      all.push_back(entry.second);
      common = shared(entry.second);
    }
    return all;
  }

  Index n_;
  std::vector<std::vector<Index>> neighbours_;
};

// Pairs make their own groups, which replace `walk`.
BDRIS_COLD inline Wires paired_wiring(const std::vector<Ends>& pairs, Grouping& walk) {
  const Index n = walk.n;
  Walks walks(n, pairs);
  const std::vector<Index> roots = walks.breadth_first();
  walk = Grouping::labelled(roots);
  const std::vector<Index> edges = edges_of(walk.layout());
  if (length(pairs) > n - (length(edges) - 1)) walks.most_connected_first();

  std::vector<Index> next(n), places(n);  // The first is the next free place in a root's group.
  for (Index g = 0; g + 1 < length(edges); ++g) next[walk.order[edges[g]]] = edges[g];
  for (const Index element : walks.found) {
    places[element] = next[roots[element]]++;
    walk.order[places[element]] = element;
  }
  Wires wires;
  for (Index k = 0; k < n; ++k) wires.steps.push_back(k - places[walks.parents[walk.order[k]]]);
  std::set<Ends> ends;
  for (const auto& [i, j] : pairs)
    ends.emplace(std::max(places[i], places[j]), std::min(places[i], places[j]));
  for (const auto& [later, earlier] : ends) {
    if (later - earlier != wires.steps[later])
      wires.chords.insert(wires.chords.end(), {later, earlier});
  }
  wires.finish(walk);
  return wires;
}

}  // namespace bdris::detail
