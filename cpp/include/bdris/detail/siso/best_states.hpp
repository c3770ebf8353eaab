// The best states for one SISO link, exactly.
//
// Each group adds one of its points r Theta_q x. The best sum is the vertex of the Minkowski sum of
// their hulls that lies farthest from minus the direct link. Taking all hulls' edges in the order
// of their directions visits every vertex once.
#pragma once

#include "bdris/detail/siso/hull.hpp"
#include "bdris/detail/siso/pair.hpp"
#include "bdris/detail/surface/table.hpp"

namespace bdris::detail {

class BestStates {
 public:
  BestStates(Table table, const Index* ring, InterruptCheck& interrupt)
      : table_(table), ring_(ring), interrupt_(interrupt) {}

  // Writes a state for each group, and returns the channel.
  BDRIS_NOINLINE Complex<double> design(const Pair& pair, Index* states) {
    ring_ ? on_a_ring(pair, states) : on_hulls(pair, states);
    Complex<double> channel = pair.direct;
    for (const Pair::Group& group : pair.groups) channel = channel + point(pair, group, *states++);
    return channel;
  }

  // The states that take `sum` farthest from zero. find(g, points) writes what each would add.
  template <class Find>
  void on_hulls(Index groups, Complex<double> sum, Index* states, const Find& find) {
    turns_.clear();
    moves_.clear();
    Complex<double>* const points = points_.get(table_.count);
    for (Index g = 0; g < groups; ++g) {
      find(g, points);
      const std::vector<Keyed>& edges = hull_.edges(points, table_.count);
      Index at = states[g] = edges.back().index;
      sum = sum + points[at];
      for (const auto& [key, next] : edges) {
        if (next != at) add_move(key, points[at], points[next], g, next);
        at = next;
      }
      interrupt_.count(table_.count * (32 + table_.size * table_.size));
    }
    walk(sum, states);
  }

 private:
  struct Move {
    Complex<double> by;
    Index group;
    Index state;
  };

  [[nodiscard]] BDRIS_INLINE Complex<double> point(const Pair& pair, const Pair::Group& group,
                                                   Index state) const {
    Complex<double> sum{};
    for (Index i = 0; i < table_.size; ++i) {
      const Complex<double> reflected = table_.row_times(state, i, &pair.x[group.first]);
      sum = plus_product(sum, pair.r[group.first + i], reflected);
    }
    return scaled(sum, group.weight);
  }

  BDRIS_INLINE void add_move(double key, Complex<double> from, Complex<double> to, Index group,
                             Index state) {
    // Not push_back, whose wide copy would wait for the narrow stores that made its argument.
    turns_.emplace_back() = {key, static_cast<Index>(moves_.size())};
    moves_.emplace_back() = {{to.re - from.re, to.im - from.im}, group, state};
  }

  // Makes the moves in turn from `sum`, as far as they lead farthest from zero.
  void walk(Complex<double> sum, Index* states) {
    sorter_.sort(turns_);
    double best = abs2(sum);
    std::size_t count = 0;
    for (std::size_t k = 0; k < turns_.size(); ++k) {
      sum = sum + moves_[turns_[k].index].by;
      count = abs2(sum) > best ? k + 1 : count;
      best = std::max(best, abs2(sum));
    }
    for (std::size_t k = 0; k < count; ++k) {
      const Move& move = moves_[turns_[k].index];
      states[move.group] = move.state;
    }
    interrupt_.count(32 * static_cast<Index>(turns_.size()));
  }

  BDRIS_NOINLINE void on_hulls(const Pair& pair, Index* states) {
    on_hulls(static_cast<Index>(pair.groups.size()), pair.direct, states,
             [&](Index g, Complex<double>* points) {
               for (Index q = 0; q < table_.count; ++q) points[q] = point(pair, pair.groups[g], q);
             });
  }

  // Equally spaced states repeat after one step of the ring, in which each element moves once. The
  // direct link joins as one more element, and in the end all are turned so that it has not moved.
  BDRIS_NOINLINE void on_a_ring(const Pair& pair, Index* states) {
    turns_.clear();
    moves_.clear();
    const auto n = static_cast<Index>(pair.groups.size());
    const Index count = table_.count;
    const double per_radian = static_cast<double>(count) / 6.283185307179586;
    const Complex<double> first = widen(table_.blocks[ring_[0]]);
    const Complex<double> back = scaled(conj(first), 1 / abs2(first));
    // Without a branch, which could not be predicted.
    const auto wrapped = [count](Index k) { return k - (count & -Index{k >= count}); };
    Index* const places = places_.get(n + 1);
    Complex<double>* const gains = points_.get(n + 1);
    double* const angles = angles_.get(n + 1);
    for (Index g = 0; g < n; ++g) gains[g] = scaled(pair.r[g] * pair.x[g], pair.groups[g].weight);
    gains[n] = pair.direct * back;
    for (Index g = 0; g <= n; ++g) angles[g] = std::atan2(gains[g].im, gains[g].re);
    Complex<double> sum{};
    for (Index g = 0; g <= n; ++g) {
      const Complex<double> gain = gains[g];
      const double behind = static_cast<double>(count) - angles[g] * per_radian;
      const auto whole = static_cast<Index>(behind);
      const Index place = places[g] = wrapped(whole);
      const Index next = wrapped(place + 1);
      const Complex<double> from = gain * widen(table_.blocks[ring_[place]]);
      const Complex<double> to = gain * widen(table_.blocks[ring_[next]]);
      add_move(static_cast<double>(whole) - behind, from, to, g, next);
      sum = sum + from;
    }
    walk(sum, places);
    for (Index g = 0; g < n; ++g) states[g] = ring_[wrapped(count + places[g] - places[n])];
  }

  Table table_;
  const Index* ring_;
  InterruptCheck& interrupt_;
  Hull hull_;
  Sorter sorter_;
  std::vector<Keyed> turns_;
  std::vector<Move> moves_;
  Scratch<Complex<double>> points_;
  Scratch<double> angles_;
  Scratch<Index> places_;
};

}  // namespace bdris::detail
