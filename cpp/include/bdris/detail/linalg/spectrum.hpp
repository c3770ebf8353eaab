// All the eigenpairs of a Hermitian matrix: Householder's reduction, then QR steps with
// Wilkinson's shift. A real matrix gets real eigenvectors.
#pragma once

#include "bdris/detail/linalg/dense.hpp"

namespace bdris::detail {

class Spectrum {
 public:
  explicit Spectrum(InterruptCheck& interrupt) : interrupt_(interrupt) {}

  // Finds the unitary J for which J a J^H is diagonal and descends. `a` is used up.
  BDRIS_NOINLINE void decompose(Target a, Index size, bool with_vectors = true) {
    size_ = size;
    steps_ = scratch_.get(size);
    rotations_.resize((std::min(kPending, size) + 1) * size);
    pending_ = 0;
    const double scale = normalise(a);
    tridiagonalise(a);
    vector_packs_ = with_vectors ? packs_for(size) : 0;
    if (with_vectors) gather_reflections(a);
    diagonalise();
    sort();
    for (Index i = 0; i < size; ++i) steps_[i].diagonal *= scale;
  }

  [[nodiscard]] double value(Index i) const { return steps_[i].diagonal; }
  [[nodiscard]] Source vectors() const { return vectors_.source(); }  // J.

 private:
  struct Step {
    double diagonal;
    double beside;          // Between this row and the next.
    Complex<double> phase;  // That makes the entry before this row real.
  };

  struct Rotation {
    Index row;  // And the next.
    double c, s;
  };
  static constexpr Index kPending = 64;  // The rotations of so many QR steps reach J together.

  [[nodiscard]] double normalise(Target a) const {
    Quad peaks{};
    for (Index i = 0; i < size_; ++i) {
      for (Index p = 0; p < packs_for(size_); ++p)
        peaks = larger(peaks, larger(magnitude(a[i][p].re), magnitude(a[i][p].im)));
    }
    const double peak = std::max(largest_lane(peaks), 1e-300);
    for (Index i = 0; i < size_; ++i) scale_row(a[i], 1 / peak, size_, a[i]);
    return peak;
  }

  // Step k reflects by I - v^H v, which leaves one entry beside the diagonal. Row k then holds v.
  void tridiagonalise(Target a) {
    update_.resize(size_);
    Complex<double> phase{1, 0};
    for (Index k = 0; k < size_; ++k) {
      Entries* const v = a[k];
      steps_[k] = {entry(v, k).re, 0, phase};
      if (k + 1 == size_) break;
      for (Index p = 0; p <= pack_of(k); ++p) v[p] = scaled(v[p], lanes_after(k - p * kQuad));
      const double square = squared_norm(v, size_);
      if (square < 1e-40) {
        scale_row(v, 0, size_, v);
        continue;
      }
      const double length = steps_[k].beside = std::sqrt(square);
      const Complex<double> first = entry(v, k + 1);
      const double lead = std::sqrt(abs2(first));
      const Complex<double> unit = lead > 1e-100 ? scaled(first, 1 / lead) : Complex<double>{1, 0};
      if (k + 2 == size_) {  // Only one entry is left.
        phase = phase * unit;
        continue;
      }
      phase = scaled(phase * unit, -1);
      set_entry(v, k + 1, scaled(unit, lead + length));
      scale_row(v, 1 / std::sqrt(square + lead * length), size_, v);
      reflect(a, k + 1, v);
    }
  }

  // 1 in the lanes after this one, and 0 in the others.
  static Quad lanes_after(Index lane) {
    Quad mask{};
    for (int i = 0; i < kQuad; ++i) set_lane(mask, i, i > lane ? 1 : 0);
    return mask;
  }

  // a -= v^H w + w^H v from row `first` on, with w = v a - (v a v^H) v / 2.
  void reflect(Target a, Index first, const Entries* v) {
    const Index size = size_;
    const Index corner = first / 4 * 4;
    const Index packs = packs_for(size - corner);
    const Index fours = padded(size - corner) / 4;
    const Index each = 4 * (size - corner);
    const Target rest = a.at(corner, corner);
    Entries* const w = update_.data();
    v += pack_of(corner);
    in_pieces(interrupt_, fours, each, [=](Index begin, Index end, auto& /*own*/) {
      project(source_of(rest.at(4 * begin, 0)), 4 * (end - begin), packs, v,
              w + pack_of(4 * begin));
    });
    for (Index p = pack_of(size - corner); p < packs; ++p)  // Rows of padding may hold anything.
      w[p] = scaled(w[p], 1 - lanes_after(size - corner - 1 - p * kQuad));
    const double half = real_inner(v, w, size - corner) / 2;
    for (Index p = 0; p < packs; ++p) w[p] = scaled(w[p], -1.0) + scaled(v[p], half);
    in_pieces(interrupt_, fours, each, [=](Index begin, Index end, auto& /*own*/) {
      for (Index i = std::max(4 * begin, first - corner); i < std::min(4 * end, size - corner);
           ++i) {
        const Entries v_i = spread(entry(v, i));
        const Entries w_i = spread(entry(w, i));
        for (Index p = 0; p < packs; ++p)
          rest[i][p] = plus_inner(plus_inner(rest[i][p], v_i, w[p]), w_i, v[p]);
      }
    });
    interrupt_.count(3 * fours * each);
  }

  // J becomes the phases times the reflections, the last one first. Later rows meet more of them,
  // so the pieces take rows from both ends in turn.
  void gather_reflections(Target a) {
    const Target j = zeros(vectors_, size_, size_);
    for (Index i = 0; i < size_; ++i) set_entry(j[i], i, steps_[i].phase);
    const Index size = size_;
    const Index packs = vector_packs_;
    in_pieces(interrupt_, size, size * size, [=](Index begin, Index end, InterruptCheck& own) {
      for (Index k = size - 3; k >= 0; --k) {
        const Entries* const v = a[k];
        const Index first = pack_of(k + 1);
        for (Index turn = begin; turn < end; ++turn) {
          const Index i = turn % 2 == 0 ? turn / 2 : size - 1 - turn / 2;
          if (i <= k) continue;
          Entries sum{};
          for (Index p = first; p < packs; ++p) sum = plus_inner(sum, v[p], j[i][p]);
          const Entries by = spread({-sum_lanes(sum.re), -sum_lanes(sum.im)});
          for (Index p = first; p < packs; ++p) j[i][p] = plus_product(j[i][p], v[p], by);
        }
        own.count(2 * (end - begin) * (size - k));
      }
    });
  }

  // An entry too small to change a shift counts as zero, or no step would ever remove it.
  void diagonalise() {
    const auto is_linked = [this](Index k) {
      return std::abs(steps_[k].beside) >
             0x1p-52 * (0.5 + std::abs(value(k)) + std::abs(value(k + 1)));
    };
    for (Index last = size_ - 1; last > 0;) {
      Index first = last;
      while (first > 0 && is_linked(first - 1)) --first;
      if (first == last) {
        --last;
      } else {
        chase(first, last);
      }
      if (last == 0 || pending_ + size_ > rotations_.size()) rotate_vectors();
    }
  }

  // One implicit QR step on rows `first` to `last`.
  void chase(Index first, Index last) {
    Step* const t = steps_;
    const double gap = (t[last - 1].diagonal - t[last].diagonal) / 2;
    const double link = t[last - 1].beside * t[last - 1].beside;
    const double shift =
        t[last].diagonal - link / (gap + with_sign(std::sqrt(gap * gap + link), gap));
    double x = t[first].diagonal - shift;
    double bulge = t[first].beside;
    for (Index k = first; k < last; ++k) {
      const double square = mul_add(x, x, bulge * bulge);
      const double length = std::sqrt(square);
      const double inverse = 1 / square;  // It need not wait for the root.
      const double c = square > 1e-300 ? x * inverse * length : 1;
      const double s = square > 1e-300 ? bulge * inverse * length : 0;
      if (k > first) t[k - 1].beside = length;
      const double moved = mul_add(s, t[k + 1].diagonal - t[k].diagonal, c * (2 * t[k].beside));
      t[k].diagonal += s * moved;
      t[k + 1].diagonal -= s * moved;
      x = t[k].beside = mul_add(c, moved, -t[k].beside);
      bulge = s * t[k + 1].beside;
      t[k + 1].beside *= c;
      rotations_[pending_++] = {k, c, s};
    }
    interrupt_.count((last - first) * 16);
  }

  // A piece works on a copy of its columns. In place, the threads' caches would fetch ahead into
  // each other's.
  void rotate_vectors() {
    const Target j = vectors_.target();
    const Index count = std::exchange(pending_, 0);
    in_pieces(interrupt_, vector_packs_, 2 * kQuad * count, [&](Index begin, Index end, auto& own) {
      own.count(2 * kQuad * count * (end - begin));
      if (own.piece == 0) return rotate(count, j.at(0, kQuad * begin), end - begin);
      AnyRows copy(size_, kQuad * (end - begin));
      for (Index i = 0; i < size_; ++i) std::copy(j[i] + begin, j[i] + end, copy[i]);
      rotate(count, copy.target(), end - begin);
      for (Index i = 0; i < size_; ++i) std::copy_n(copy[i], end - begin, j[i] + begin);
    });
  }

  void rotate(Index count, Target j, Index packs) const {
    for (const Rotation* one = rotations_.data(); one < rotations_.data() + count; ++one) {
      const Quad c = splat<Quad>(one->c);
      const Quad s = splat<Quad>(one->s);
      Entries* const upper = j[one->row];
      Entries* const lower = j[one->row + 1];
      for (Index p = 0; p < packs; ++p) {
        const Entries a = upper[p];
        const Entries b = lower[p];
        upper[p] = {mul_add(c, a.re, s * b.re), mul_add(c, a.im, s * b.im)};
        lower[p] = {mul_add(c, b.re, -(s * a.re)), mul_add(c, b.im, -(s * a.im))};
      }
    }
  }

  void sort() {
    for (Index i = 0; i + 1 < size_; ++i) {
      Index top = i;
      for (Index k = i + 1; k < size_; ++k) top = value(k) > value(top) ? k : top;
      std::swap(steps_[i].diagonal, steps_[top].diagonal);
      for (Index p = 0; p < vector_packs_; ++p) std::swap(vectors_[i][p], vectors_[top][p]);
    }
  }

  InterruptCheck& interrupt_;
  Index size_ = 0;
  Index vector_packs_ = 0;
  Scratch<Step> scratch_;
  Step* steps_ = nullptr;
  Values<Rotation, kAny> rotations_{0};
  Index pending_ = 0;
  Beam<kAny> update_;
  AnyRows vectors_;
};

}  // namespace bdris::detail
