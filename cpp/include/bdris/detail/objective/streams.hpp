// The streams of a channel: its singular values and vectors on each subcarrier.
#pragma once

#include <utility>
#include <vector>

#include "bdris/detail/design/subcarriers.hpp"
#include "bdris/detail/linalg/jacobi.hpp"
#include "bdris/detail/linalg/singular.hpp"

namespace bdris::detail {

// A band with few streams has its subcarriers in the lanes.
class Streams {
 public:
  BDRIS_COLD Streams(BandSizes sizes, InterruptCheck& interrupt)
      : squares(sizes.tones * sizes.streams()),
        sizes_(sizes),
        count_(sizes.streams()),
        longer_(sizes.n_rx + sizes.n_tx - count_),
        in_lanes_(sizes.tones >= 8 && count_ <= 8 && longer_ <= 64),
        interrupt_(interrupt),
        singular_(interrupt),
        left_(in_lanes_ ? 0 : sizes.tones, count_, sizes.n_rx),
        right_(in_lanes_ ? 0 : sizes.tones, count_, sizes.n_tx),
        lanes_(in_lanes_ ? count_ * longer_ : 0, kMatrices),
        by_row_(in_lanes_ ? count_ * kMatrices : 0),
        places_(in_lanes_ ? sizes.tones * count_ : 0) {
    if (!in_lanes_) return;
    for (Index s = 0; s < sizes.tones; s += kMatrices) rotations_.emplace_back(count_, longer_);
  }

  // Until then, the last digits depend on the channels that came before.
  void forget() {
    for (Jacobi& jacobi : rotations_) jacobi.forget();
  }

  BDRIS_NOINLINE void find(const PerSubcarrier& h) {
    if (in_lanes_) {
      for (Index s = 0; s < sizes_.tones; s += kMatrices) find_in_lanes(h, s);
      return;
    }
    for (Index s = 0; s < sizes_.tones; ++s) {
      singular_.decompose(h[s], sizes_.n_rx, sizes_.n_tx);
      for (Index k = 0; k < count_; ++k) {
        squares[s * count_ + k] = singular_.square(k);
        scale_row(singular_.left()[k], std::sqrt(singular_.square(k)), sizes_.n_rx, left_[s][k]);
        scale_row(singular_.right()[k], 1, sizes_.n_tx, right_[s][k]);
      }
    }
  }

  // That channel, with each stream multiplied by its factor.
  BDRIS_NOINLINE void weigh(const double* factors, PerSubcarrier& out) {
    if (in_lanes_) {
      for (Index s = 0; s < sizes_.tones; s += kMatrices) weigh_in_lanes(factors, s, out);
      return;
    }
    out.clear();
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index k = 0; k < count_; ++k)
        add_outer(*factors++, left_[s][k], sizes_.n_rx, right_[s][k], sizes_.n_tx, out[s]);
    }
  }

  // V^H on a subcarrier of that channel, until the next call. The lanes do not keep it.
  Source right(const PerSubcarrier& h, Index s) {
    if (!in_lanes_) return std::as_const(right_)[s];
    singular_.decompose(h[s], sizes_.n_rx, sizes_.n_tx);
    return singular_.right();
  }

  Reals squares;  // Those of each subcarrier descend.

 private:
  static constexpr Index kMatrices = Jacobi::kPacks * kQuad;

  [[nodiscard]] BandSizes from(Index first) const {
    return {std::min(kMatrices, sizes_.tones - first), sizes_.n_rx, sizes_.n_tx};
  }

  // The rotations act at the end with fewer antennas.
  Entries* lanes(Index i, Index j) {
    return lanes_[sizes_.n_rx > sizes_.n_tx ? j * longer_ + i : i * longer_ + j];
  }

  void find_in_lanes(const PerSubcarrier& h, Index first) {
    if (from(first).tones < kMatrices) lanes_.clear();
    for_each_entry(from(first), [&](Index s, Index i, Index j) {
      set_entry(lanes(i, j), s, entry(h[first + s][i], j));
    });
    Jacobi& jacobi = rotations_[first / kMatrices];
    jacobi.orthogonalise(lanes_.source(), interrupt_);
    for (Index s = 0; s < from(first).tones; ++s) {
      const Index begin = (first + s) * count_;
      for (Index a = 0; a < count_; ++a) {
        const double own = jacobi.square(a, s);
        Index place = begin;
        for (Index b = 0; b < a; ++b) place += jacobi.square(b, s) >= own ? 1 : 0;
        for (Index b = a + 1; b < count_; ++b) place += jacobi.square(b, s) > own ? 1 : 0;
        places_[begin + a] = place;
        squares[place] = own;
      }
      for (Index k = 0; k < count_; ++k)
        squares[begin + k] = seen_square(squares[begin + k], squares[begin]);
    }
  }

  void weigh_in_lanes(const double* factors, Index first, PerSubcarrier& out) {
    for (Index s = 0; s < from(first).tones; ++s) {
      for (Index a = 0; a < count_; ++a)
        by_row_[a * kMatrices + s] = factors[places_[(first + s) * count_ + a]];
    }
    rotations_[first / kMatrices].turn_back(by_row_.quads(), lanes_.target());
    for_each_entry(from(first), [&](Index s, Index i, Index j) {
      set_entry(out[first + s][i], j, entry(lanes(i, j), s));
    });
  }

  BandSizes sizes_;
  Index count_, longer_;  // The antennas at the end that has fewer, and at the other.
  bool in_lanes_;
  InterruptCheck& interrupt_;
  Singular singular_;
  PerSubcarrier left_, right_;  // (U diag(s))^T and V^H.
  AnyRows lanes_;
  Reals by_row_;                // The factors, in the order of the rotated rows.
  Values<Index, kAny> places_;  // Of those rows in `squares`.
  std::vector<Jacobi> rotations_;
};

}  // namespace bdris::detail
