// A channel on all its subcarriers.
#pragma once

#include "bdris/detail/linalg/dense.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// One matrix for each subcarrier, each padded with zeros.
class PerSubcarrier {
 public:
  PerSubcarrier(Index tones, Index rows, Index columns)
      : rows_(padded(rows)), all_(tones * rows_, columns) {}

  Target operator[](Index tone) { return all_.target().at(tone * rows_, 0); }
  Source operator[](Index tone) const { return all_.source().at(tone * rows_, 0); }
  void clear() { all_.clear(); }

  // The subcarriers from `to` on become so many of another's, from `first` on.
  void copy(Index to, const PerSubcarrier& from, Index first, Index count) {
    std::copy(from[first][0], from[first + count][0], (*this)[to][0]);
  }

 private:
  Index rows_;
  AnyRows all_;
};

template <class Visit>
BDRIS_INLINE void for_each_entry(BandSizes sizes, const Visit& visit) {
  for (Index s = 0; s < sizes.tones; ++s) {
    for (Index i = 0; i < sizes.n_rx; ++i) {
      for (Index j = 0; j < sizes.n_tx; ++j) visit(s, i, j);
    }
  }
}

constexpr Index kCopy = 8;  // Moving one entry between layouts takes as long as so many products.

// A piece has subcarriers in fours, so it may write them in the lanes.
template <class Visit>
void for_each_entry_in_pieces(BandSizes sizes, InterruptCheck& interrupt, const Visit& visit) {
  const Index each = 4 * kCopy * sizes.n_rx * sizes.n_tx;
  in_pieces(interrupt, padded(sizes.tones) / 4, each, [&](Index begin, Index end, auto& /*own*/) {
    for_each_entry({std::min(4 * end, sizes.tones) - 4 * begin, sizes.n_rx, sizes.n_tx},
                   [&](Index s, Index i, Index j) { visit(4 * begin + s, i, j); });
  });
}

// tr(A^H B), where the subcarriers of B begin at b[first].
inline Complex<double> inner_product(const PerSubcarrier& a, const PerSubcarrier& b,
                                     BandSizes sizes, Index first = 0) {
  Complex<double> sum{};
  for_each_entry(sizes, [&](Index s, Index i, Index j) {
    sum = plus_inner(sum, entry(a[s][i], j), entry(b[first + s][i], j));
  });
  return sum;
}

}  // namespace bdris::detail
