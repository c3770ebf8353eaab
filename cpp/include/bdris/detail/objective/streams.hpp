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
        work_(interrupt),
        left_(in_lanes_ ? 0 : sizes.tones, count_, sizes.n_rx),
        right_(in_lanes_ ? 0 : sizes.tones, count_, sizes.n_tx),
        places_(in_lanes_ ? sizes.tones * count_ : 0) {
    if (!in_lanes_) return;
    for (Index s = 0; s < sizes.tones; s += kMatrices) rotations_.emplace_back(count_, longer_);
  }

  // Until then, the last digits depend on the channels that came before.
  void forget() {
    for (Jacobi& jacobi : rotations_) jacobi.forget();
  }

  BDRIS_NOINLINE void find(const PerSubcarrier& h) {
    for_each_subcarrier([&](Index s, Work& work, InterruptCheck& own) {
      if (in_lanes_) return find_in_lanes(h, s, work, own);
      Singular& singular = work.singular;
      singular.decompose(h[s], sizes_.n_rx, sizes_.n_tx);
      for (Index k = 0; k < count_; ++k) {
        squares[s * count_ + k] = singular.square(k);
        scale_row(singular.left()[k], std::sqrt(singular.square(k)), sizes_.n_rx, left_[s][k]);
        scale_row(singular.right()[k], 1, sizes_.n_tx, right_[s][k]);
      }
    });
  }

  // That channel, with each stream multiplied by its factor.
  BDRIS_NOINLINE void weigh(const double* factors, PerSubcarrier& out) {
    for_each_subcarrier([&](Index s, Work& work, InterruptCheck& /*own*/) {
      if (in_lanes_) return weigh_in_lanes(factors, s, work, out);
      std::fill(out[s][0], out[s + 1][0], Entries{});
      for (Index k = 0; k < count_; ++k) {
        add_outer(factors[s * count_ + k], left_[s][k], sizes_.n_rx, right_[s][k], sizes_.n_tx,
                  out[s]);
      }
    });
  }

  // V^H on a subcarrier of that channel, until the next call. The lanes do not keep it.
  Source right(const PerSubcarrier& h, Index s) {
    if (!in_lanes_) return std::as_const(right_)[s];
    Singular& singular = work_of(interrupt_).singular;
    singular.decompose(h[s], sizes_.n_rx, sizes_.n_tx);
    return singular.right();
  }

  Reals squares;  // Those of each subcarrier descend.

 private:
  static constexpr Index kMatrices = Jacobi::kPacks * kQuad;

  struct Work {
    Work(Index rows, Index entries, InterruptCheck& interrupt)
        : singular(interrupt), lanes(entries, kMatrices), by_row(rows * kMatrices) {}

    Singular singular;
    AnyRows lanes;
    Reals by_row;  // The factors, in the order of the rotated rows.
  };

  Work& work_of(const InterruptCheck& own) {
    return work_.of(own, in_lanes_ ? count_ : 0, in_lanes_ ? count_ * longer_ : 0);
  }

  // Or for the first of those that fill the lanes.
  template <class Visit>
  void for_each_subcarrier(const Visit& visit) {
    const Index step = in_lanes_ ? kMatrices : 1;
    const Index each = step * count_ * longer_ * (kCopy + 4 * count_);
    in_pieces(interrupt_, (sizes_.tones + step - 1) / step, each,
              [&](Index begin, Index end, InterruptCheck& own) {
                for (Index k = begin; k < end; ++k) visit(k * step, work_of(own), own);
              });
  }

  [[nodiscard]] BandSizes from(Index first) const {
    return {std::min(kMatrices, sizes_.tones - first), sizes_.n_rx, sizes_.n_tx};
  }

  // The rotations act at the end with fewer antennas.
  Entries* lanes(Work& work, Index i, Index j) const {
    return work.lanes[sizes_.n_rx > sizes_.n_tx ? j * longer_ + i : i * longer_ + j];
  }

  void find_in_lanes(const PerSubcarrier& h, Index first, Work& work, InterruptCheck& own) {
    if (from(first).tones < kMatrices) work.lanes.clear();
    for_each_entry(from(first), [&](Index s, Index i, Index j) {
      set_entry(lanes(work, i, j), s, entry(h[first + s][i], j));
    });
    Jacobi& jacobi = rotations_[first / kMatrices];
    jacobi.orthogonalise(work.lanes.source(), own);
    for (Index s = 0; s < from(first).tones; ++s) {
      const Index begin = (first + s) * count_;
      for (Index a = 0; a < count_; ++a) {
        const double square = jacobi.square(a, s);
        Index place = begin;
        for (Index b = 0; b < a; ++b) place += jacobi.square(b, s) >= square ? 1 : 0;
        for (Index b = a + 1; b < count_; ++b) place += jacobi.square(b, s) > square ? 1 : 0;
        places_[begin + a] = place;
        squares[place] = square;
      }
      for (Index k = 0; k < count_; ++k)
        squares[begin + k] = seen_square(squares[begin + k], squares[begin]);
    }
  }

  void weigh_in_lanes(const double* factors, Index first, Work& work, PerSubcarrier& out) {
    for (Index s = 0; s < from(first).tones; ++s) {
      for (Index a = 0; a < count_; ++a)
        work.by_row[a * kMatrices + s] = factors[places_[(first + s) * count_ + a]];
    }
    rotations_[first / kMatrices].turn_back(work.by_row.quads(), work.lanes.target());
    for_each_entry(from(first), [&](Index s, Index i, Index j) {
      set_entry(out[first + s][i], j, entry(lanes(work, i, j), s));
    });
  }

  BandSizes sizes_;
  Index count_, longer_;  // The antennas at the end that has fewer, and at the other.
  bool in_lanes_;
  InterruptCheck& interrupt_;
  PerPiece<Work> work_;
  PerSubcarrier left_, right_;  // (U diag(s))^T and V^H.
  Values<Index, kAny> places_;  // Of the rotated rows in `squares`.
  std::vector<Jacobi> rotations_;
};

}  // namespace bdris::detail
