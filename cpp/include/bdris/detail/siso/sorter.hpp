// Sorting by a real key, in linear time where the keys are spread about evenly, as directions are.
#pragma once

#include <algorithm>
#include <vector>

#include "bdris/detail/simd/workspace.hpp"

namespace bdris::detail {

// Ties go by the index, so there is only one order.
struct Keyed {
  double key;
  Index index;

  bool operator<(const Keyed& other) const {
    return key < other.key || (key == other.key && index < other.index);
  }
};

class Sorter {
 public:
  BDRIS_NOINLINE void sort(std::vector<Keyed>& all) {
    const auto n = static_cast<Index>(all.size());
    if (n > kFew) into_buckets(all.data(), n);
    for (Index i = 1; i < n; ++i) {
      const Keyed next = all[i];
      Index k = i;
      for (; k > 0 && next < all[k - 1]; --k) all[k] = all[k - 1];
      all[k] = next;
    }
  }

 private:
  static constexpr Index kFew = 16;  // Are left to insertion.

  void into_buckets(Keyed* all, Index n) {
    double least = all[0].key;
    double most = least;
    for (Index i = 0; i < n; ++i) {
      least = std::min(least, all[i].key);
      most = std::max(most, all[i].key);
    }
    const Index buckets = 2 * n;
    const double scale = static_cast<double>(buckets - 1) / (most - least + 1e-280);
    const auto bucket = [=](Keyed item) { return static_cast<Index>((item.key - least) * scale); };
    Index* const starts = starts_.get(buckets + 1);
    Keyed* const copy = copy_.get(n);
    std::fill_n(starts, buckets + 1, 0);
    for (Index i = 0; i < n; ++i) ++starts[bucket(copy[i] = all[i])];
    for (Index b = 0, sum = 0; b <= buckets; ++b) starts[b] = sum += starts[b];
    for (Index i = n - 1; i >= 0; --i) all[--starts[bucket(copy[i])]] = copy[i];
    for (Index b = 0; b < buckets; ++b) {
      if (starts[b + 1] - starts[b] > kFew) std::sort(all + starts[b], all + starts[b + 1]);
    }
  }

  Scratch<Index> starts_;
  Scratch<Keyed> copy_;
};

}  // namespace bdris::detail
