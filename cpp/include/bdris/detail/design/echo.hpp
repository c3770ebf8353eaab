// The S of H = A + B inv(I - Theta S) Theta C, which is a caller's h_ii, and what its zeros show.
//
// The groups fall into stages, and a stage hears no later one. Waves go round only within a stage,
// so they die away for every Theta if each stage's own block of S is a contraction. Surfaces in
// series are stages that have no such block.
#pragma once

#include <numeric>

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/linalg/spectrum.hpp"

namespace bdris::detail {

class Echo {
 public:
  struct Stage {
    std::vector<Index> groups;
    Index begin = 0, end = 0;  // In `places`.
    Index first = 0;           // The earliest stage that it hears, or itself,
    Index last = 0;            // and the latest that hears it.
  };

  // No less than the norms of the blocks through which a stage hears itself, and earlier ones.
  struct Norms {
    double own, hop;
  };

  Echo() = default;

  template <class T>
  BDRIS_COLD Echo(const Job<T>& job, Index item, InterruptCheck& interrupt) : layout_(job.layout) {
    const Index size = layout_.elements * layout_.elements;
    for (Index s = 0; job.h_ii.data && s < job.sizes.tones; ++s)
      given_.push_back(job.h_ii[item * job.sizes.tones + s]);
    const auto is_as_first = [&](const std::complex<double>* own) {
      return own == given_[0] || std::equal(own, own + size, given_[0]);
    };
    layers = std::all_of(given_.begin(), given_.end(), is_as_first) ? 1 : job.sizes.tones;
    if (given_.empty() || !find_stages(interrupt)) layers = 0;
    for (Index l = 0; l < layers && is_stable; ++l) find_norms(l, interrupt);
    is_symmetric = layers == 1 && is_stable && has_loops &&
                   skew() <= (std::is_same_v<T, float> ? 1e-6 : 1e-12);
  }

  // Whether this item has the very arrays of the one that this was made for.
  template <class T>
  [[nodiscard]] bool serves(const Job<T>& job, Index item) const {
    Index place = item * job.sizes.tones;
    return std::all_of(given_.begin(), given_.end(),
                       [&](const std::complex<double>* own) { return own == job.h_ii[place++]; });
  }

  // S, in the layout's order.
  [[nodiscard]] BDRIS_COLD AnyRows matrix(Index layer) const {
    std::vector<Index> all(places.size());
    std::iota(all.begin(), all.end(), 0);
    return block(layer, false, {all.data(), layout_.elements}, {all.data(), layout_.elements});
  }

  // Its rows and columns for some places, or those of its transpose.
  [[nodiscard]] BDRIS_NOINLINE AnyRows block(Index layer, bool transposed, Counts rows,
                                             Counts columns) const {
    AnyRows m(rows.count, columns.count);
    for_each_entry({1, rows.count, columns.count}, [&](Index /*s*/, Index i, Index j) {
      const auto [a, b] = std::pair{rows.each[i], columns.each[j]};
      set_entry(m[i], j, widen(transposed ? at(layer, b, a) : at(layer, a, b)));
    });
    return m;
  }

  [[nodiscard]] Counts places_of(Index stage) const { return between(stage, stage + 1); }

  // Those that the stage hears, or else those that hear it.
  [[nodiscard]] Counts beside(Index stage, bool after) const {
    return after ? between(stage + 1, stages[stage].last + 1) : between(stages[stage].first, stage);
  }

  [[nodiscard]] Index count() const { return static_cast<Index>(stages.size()); }

  Index layers = 0;       // None if S is zero, one if the subcarriers share it, or one for each.
  bool is_stable = true;  // And finite.
  bool has_loops = false;
  bool is_symmetric = false;  // With loops and one layer, and to its rounding.
  std::vector<Stage> stages;
  std::vector<Index> stage_of;  // Each group's.
  std::vector<Index> places;    // Of the layout, stage after stage.
  std::vector<Norms> norms;     // Of the stages, layer after layer.

 private:
  static constexpr double kMostLoopGain = 1 - 1e-12;

  [[nodiscard]] std::complex<double> at(Index layer, Index i, Index j) const {
    return given_[layer][layout_.element(i) * layout_.elements + layout_.element(j)];
  }

  [[nodiscard]] Counts between(Index first, Index end) const {
    if (first == end) return {};
    return {places.data() + stages[first].begin, stages[end - 1].end - stages[first].begin};
  }

  [[nodiscard]] double skew() const {
    double most = 0;
    for (Index i = 0; i < layout_.elements; ++i) {
      for (Index j = 0; j < i; ++j) most = std::max(most, std::norm(at(0, i, j) - at(0, j, i)));
    }
    return std::sqrt(most);
  }

  // Goes depth first from each root in turn, and calls leave(root, group) once for each group.
  template <class Leads, class Leave>
  static void walk(const std::vector<Index>& roots, const Leads& leads, const Leave& leave) {
    const auto count = static_cast<Index>(roots.size());
    std::vector<char> is_seen(roots.size());
    std::vector<std::pair<Index, Index>> path;  // Each group on it, and the next to try from there.
    for (const Index root : roots) {
      if (std::exchange(is_seen[root], 1) == 0) path.emplace_back(root, 0);
      while (!path.empty()) {
        auto& [group, next] = path.back();
        while (next < count && (is_seen[next] != 0 || !leads(group, next))) ++next;
        if (next < count) {
          is_seen[next] = 1;
          path.emplace_back(Index{next}, 0);
        } else {
          leave(root, group);
          path.pop_back();
        }
      }
    }
  }

  // Kosaraju's two walks find the groups that hear each other, and their order. Each such set
  // follows the last stage that it hears. False if S is zero.
  BDRIS_COLD bool find_stages(InterruptCheck& interrupt) {
    const std::vector<Index> edges = edges_of(layout_);
    const auto groups = static_cast<Index>(edges.size()) - 1;
    const Index n = layout_.elements;
    std::vector<Index> group_of(n);  // Of each element, as the caller numbers them.
    for (Index g = 0; g < groups; ++g) {
      for (Index e = edges[g]; e < edges[g + 1]; ++e) group_of[layout_.element(e)] = g;
    }
    std::vector<char> hears(groups * groups);
    for_each_entry({layers, n, 1}, [&](Index l, Index i, Index /*only*/) {
      char* const row = &hears[group_of[i] * groups];
      for (Index j = 0; j < n; ++j) {
        if (given_[l][i * n + j] != 0.0) row[group_of[j]] = 1;
      }
      interrupt.count(n);
    });
    if (std::count(hears.begin(), hears.end(), 1) == 0) return false;

    std::vector<Index> order(groups), finished, root_of(groups), levels(groups);
    std::iota(order.begin(), order.end(), 0);
    const auto is_heard = [&](Index from, Index by) { return hears[by * groups + from] != 0; };
    walk(order, is_heard, [&](Index /*root*/, Index g) { finished.push_back(g); });
    std::reverse(finished.begin(), finished.end());
    order.clear();
    walk(
        finished, [&](Index by, Index from) { return is_heard(from, by); },
        [&](Index root, Index g) { root_of[order.emplace_back(g)] = root; });
    const auto for_each_path = [&](const auto& visit) {
      for (const Index by : order) {
        for (Index from = 0; from < groups; ++from) {
          if (is_heard(from, by)) visit(from, by);
        }
      }
    };
    for_each_path([&](Index from, Index by) {
      const bool is_loop = root_of[from] == root_of[by];
      has_loops |= is_loop;
      if (!is_loop) levels[root_of[by]] = std::max(levels[root_of[by]], levels[root_of[from]] + 1);
    });

    stages.resize(*std::max_element(levels.begin(), levels.end()) + 1);
    for (Index g = 0; g < groups; ++g)
      stages[stage_of.emplace_back(levels[root_of[g]])].groups.push_back(g);
    for (Index k = 0; k < count(); ++k) {
      stages[k].first = stages[k].last = k;
      stages[k].begin = static_cast<Index>(places.size());
      for (const Index g : stages[k].groups) {
        for (Index e = edges[g]; e < edges[g + 1]; ++e) places.push_back(e);
      }
      stages[k].end = static_cast<Index>(places.size());
    }
    for_each_path([&](Index from, Index by) {
      stages[stage_of[by]].first = std::min(stages[stage_of[by]].first, stage_of[from]);
      stages[stage_of[from]].last = std::max(stages[stage_of[from]].last, stage_of[by]);
    });
    return true;
  }

  BDRIS_COLD void find_norms(Index layer, InterruptCheck& interrupt) {
    Spectrum spectrum(interrupt);
    const auto norm = [&](Counts rows, Counts columns) {
      const bool is_tall = rows.count > columns.count;
      if (is_tall) std::swap(rows, columns);
      AnyRows m = block(layer, is_tall, rows, columns);
      Quad poison{};
      const int exponent = exponent_of(largest_lane(peaks_of(m[0], m[m.count()], poison)));
      is_stable &= sum_lanes(poison) == 0;
      if (!is_stable || exponent == kZeroExponent) return 0.0;
      shift_exponent(m[0], m[m.count()], -exponent);
      AnyRows square(rows.count, rows.count);
      product_adjoint(m.source(), m.source(), {rows.count, columns.count, rows.count},
                      square.target(), interrupt);
      spectrum.decompose(square.target(), rows.count, false);
      const double rounding = static_cast<double>(columns.count + 8) * 0x1p-51;
      return std::ldexp(std::sqrt(spectrum.value(0) * (1 + rounding)), exponent);
    };
    for (Index k = 0; k < count(); ++k) {
      const Counts own = places_of(k);
      norms.push_back({has_loops ? norm(own, own) : 0, k > 0 ? norm(own, beside(k, false)) : 0});
      is_stable &= norms.back().own < kMostLoopGain;
    }
  }

  Layout layout_{};
  std::vector<const std::complex<double>*> given_;  // On each subcarrier.
};

// Products with some rows and columns of a band's rows.
class Mixer {
 public:
  explicit Mixer(InterruptCheck& interrupt) : interrupt_(interrupt) {}

  // The rows `targets` of `to` become those of `base`, plus m times the rows `sources` of `from`.
  BDRIS_NOINLINE void mix(const AnyRows& m, Counts sources, Counts targets,
                          const std::vector<Index>& columns, Source from, Source base, Target to) {
    const auto width = static_cast<Index>(columns.size());
    zeros(in_, sources.count, width);
    out_.resize(targets.count, width);
    for_each_entry({1, sources.count, width}, [&](Index /*s*/, Index i, Index c) {
      set_entry(in_[i], c, entry(from[sources.each[i]], columns[c]));
    });
    product(m.source(), in_.source(), {targets.count, sources.count, width}, out_.target(),
            interrupt_);
    for_each_entry({1, targets.count, width}, [&](Index /*s*/, Index i, Index c) {
      const Index row = targets.each[i];
      set_entry(to[row], columns[c], entry(base[row], columns[c]) + entry(out_[i], c));
    });
  }

 private:
  InterruptCheck& interrupt_;
  AnyRows in_, out_;
};

}  // namespace bdris::detail
