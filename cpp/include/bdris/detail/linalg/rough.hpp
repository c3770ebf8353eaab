// A copy of a matrix in single precision, whose products take half the time. The vectors stay in
// double precision, and come out right to about 1e-7 of the rows' lengths.
#pragma once

#include "bdris/detail/linalg/matrix.hpp"

namespace bdris::detail {

class RoughRows {
 public:
  BDRIS_NOINLINE void copy(const AnyRows& m, InterruptCheck& interrupt) {
    count_ = m.count();
    width_ = m.width();
    packs_ = (width_ + kWide - 1) / kWide;
    rows_.resize((count_ + 1) * stride());
    in_pieces(interrupt, count_, 2 * width_, [&](Index begin, Index end, auto& /*own*/) {
      for (Index n = begin; n < end; ++n) round(m[n], row(n));
    });
  }

  // As those of matrix.hpp.
  BDRIS_NOINLINE void project(const Beam<kAny>& z, Beam<kAny>& out, InterruptCheck& interrupt) {
    const Wide* const own = round(z.data(), row(count_));
    in_pieces(interrupt, count_ / 4, 2 * width_, [&](Index begin, Index end, auto& /*own*/) {
      for (Index n = 4 * begin; n < 4 * end; n += 4) {
        const Wide* const rows = row(n);
        Array<Wide, 4> sums{};
        for (Index p = 0, step = stride(); p < packs_; ++p) {
          BDRIS_UNROLL
          for (int k = 0; k < 4; ++k)
            sums[k] = plus_inner(sums[k], fetch(rows[k * step + p]), own[p]);
        }
        BDRIS_UNROLL
        for (int k = 0; k < 4; ++k)
          set_entry(out.data(), n + k, {sum_lanes(sums[k].re), sum_lanes(sums[k].im)});
      }
    });
  }

  BDRIS_NOINLINE void combine(const Beam<kAny>& y, Beam<kAny>& out, InterruptCheck& interrupt) {
    in_pieces(interrupt, packs_, kWide * count_ / 2, [&](Index begin, Index end, auto& /*own*/) {
      Wide* const sums = row(count_);
      std::fill(sums + begin, sums + end, Wide{});
      for (Index n = count_ - 4; n >= 0; n -= 4) {
        const Wide* const rows = row(n);
        Array<Wide, 4> by;
        BDRIS_UNROLL
        for (int k = 0; k < 4; ++k)
          by[k] = {splat<Floats>(entry(y.data(), n + k).re),
                   splat<Floats>(entry(y.data(), n + k).im)};
        for (Index p = begin, step = stride(); p < end; ++p) {
          Wide sum = sums[p];
          BDRIS_UNROLL
          for (int k = 0; k < 4; ++k) sum = plus_product(sum, by[k], fetch(rows[k * step + p]));
          sums[p] = sum;
        }
      }
      for (Index j = begin * kWide; j < std::min(end * kWide, width_); j += kQuad) {
        const Wide& sum = sums[j / kWide];
        out[pack_of(j)] = {cast<Quad>(lanes_of(sum.re) + j % kWide),
                           cast<Quad>(lanes_of(sum.im) + j % kWide)};
      }
    });
  }

 private:
  using Floats = Pack<float, 2 * kQuad>;
  using Wide = Complex<Floats>;
  static constexpr Index kWide = kLanes<Floats>;

  // An odd number of cache lines, as in Rows.
  [[nodiscard]] Index stride() const { return packs_ | 1; }
  Wide* row(Index n) { return rows_.data() + n * stride(); }

  static const float* lanes_of(const Floats& z) { return reinterpret_cast<const float*>(&z); }

  template <class To, class From>
  static BDRIS_INLINE To cast(const From* from) {
    To to{};
    BDRIS_UNROLL
    for (int i = 0; i < kLanes<To>; ++i) set_lane(to, i, static_cast<Lane<To>>(from[i]));
    return to;
  }

  Wide* round(const Entries* from, Wide* to) const {
    using Half = Pack<float, kQuad>;
    to[packs_ - 1] = Wide{};
    for (Index j = 0; j < width_; j += kQuad, ++from) {
      auto* const re = reinterpret_cast<float*>(to + j / kWide) + j % kWide;
      store(re, cast<Half>(reinterpret_cast<const double*>(&from->re)));
      store(re + kWide, cast<Half>(reinterpret_cast<const double*>(&from->im)));
    }
    return to;
  }

  Index count_ = 0, width_ = 0, packs_ = 0;
  Values<Wide, kAny> rows_{0};  // And one more, for a vector.
};

}  // namespace bdris::detail
