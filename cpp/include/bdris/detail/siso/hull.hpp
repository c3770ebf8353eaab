// The convex hull of points in the plane, as its edges in the order of their directions.
#pragma once

#include "bdris/detail/linalg/beam.hpp"
#include "bdris/detail/siso/sorter.hpp"

namespace bdris::detail {

class Hull {
 public:
  // Each edge as a key that rises with its direction, and the point at its end. They go once round,
  // from a leftmost point back to it. The keys rise as they are computed, not only in exact
  // arithmetic, so edges of several hulls can be merged by them.
  BDRIS_NOINLINE const std::vector<Keyed>& edges(const Complex<double>* points, Index count) {
    order_.resize(static_cast<std::size_t>(count));
    for (Index q = 0; q < count; ++q) order_[q] = {points[q].re, q};
    sorter_.sort(order_);
    edges_.clear();
    add_side(points, 1, -1);
    std::reverse(order_.begin(), order_.end());
    add_side(points, -1, 1);
    return edges_;
  }

 private:
  // The lower side, or with a `sign` of -1 the upper one. Its first edge leads straight down or up
  // from the other side, and may have no length. Keys run from `least` to two more.
  void add_side(const Complex<double>* points, double sign, double least) {
    const std::size_t first = edges_.size();
    edges_.push_back({least, order_[0].index});
    for (const Keyed& next : order_) {
      const Complex<double> to = points[next.index];
      for (;; edges_.pop_back()) {
        const Complex<double> from = points[edges_.back().index];
        const double across = sign * (to.re - from.re);
        const double up = sign * (to.im - from.im);
        if (across == 0 && up >= 0) break;
        const double key = least + 1 + up / (across + std::abs(up));
        if (key > edges_.back().key) {
          edges_.emplace_back() = {key, next.index};
          break;
        }
        if (edges_.size() == first + 1) {
          edges_.back().index = next.index;
          break;
        }
      }
    }
  }

  Sorter sorter_;
  std::vector<Keyed> order_, edges_;
};

}  // namespace bdris::detail
