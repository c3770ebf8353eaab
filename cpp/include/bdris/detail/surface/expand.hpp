// Writes Theta out from the stored form, at two real multiply-adds an entry and mode.
#pragma once

#include <algorithm>

#include "bdris/detail/simd/caches.hpp"
#include "bdris/detail/simd/shuffles.hpp"
#include "bdris/detail/simd/workspace.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

constexpr int twice_each(int i) { return i / 2; }
template <int Lanes>
constexpr int alternately(int i) {
  return i + i % 2 * Lanes;
}

// The rows of one block. Row i is sum_k v_k[i] ((d_k - j) v_k), plus j on the diagonal: real
// numbers times complex vectors, so the lanes need no shuffle. Size is 0 or kManyModes for groups
// above four; smaller ones have a square V, and j drops out.
template <int Size, class T>
class BlockRows {
 public:
  BDRIS_INLINE BlockRows(const T* record, Index size, Index count, Scratch<Pack<T>>& scratch)
      : size_(size), modes_(count), v_(record + 2 * modes()) {
    if constexpr (kLarge) weighted_ = scratch.get(modes() * packs());
    for (Index k = 0; k < modes(); ++k) {
      const T re = record[2 * k];
      const T im = record[2 * k + 1] - (kLarge ? 1 : 0);
      for (Index p = 0; p < packs(); ++p) weighted_[p * modes() + k] = weigh(k, p, re, im);
    }
  }

  // Streaming needs `row` aligned to its length, and applies to groups of 2 and 4.
  template <bool Streaming = false>
  BDRIS_INLINE void write(Index i, T* row) const {
    constexpr bool kStreams = Streaming && (Size == 2 || Size == 4);
    Array<P, kModes> factors;
    BDRIS_UNROLL
    for (int k = 0; k < kModes; ++k) factors[k] = splat<P>(Size == 1 ? T{1} : v_[k * size() + i]);
    if constexpr (Size > 1 && !kStreams) prefetch_ahead<true>(row, 2 * size() * sizeof(T));
    const P* weighted = &weighted_[0];
    const auto entries = [&](Index p) {
      const P* terms = weighted + p * modes();
      P sum = factors[0] * terms[0];
      BDRIS_UNROLL
      for (int k = 1; k < kModes; ++k) sum = mul_add(factors[k], terms[k], sum);
      for (Index k = kModes; k < modes(); ++k)
        sum = mul_add(splat<P>(v_[k * size() + i]), terms[k], sum);
      return sum;
    };
    const Index whole = 2 * size() / kWidth;
    BDRIS_UNROLL_FOUR
    for (Index p = 0; p < whole; ++p) {
      if constexpr (kStreams) {
        stream(row + p * kWidth, entries(p));
      } else {
        store(row + p * kWidth, entries(p));
      }
    }
    if (whole < packs())
      store_first(row + whole * kWidth, entries(whole), 2 * size() - whole * kWidth);
    if constexpr (kLarge) row[2 * i + 1] += 1;
  }

  [[nodiscard]] BDRIS_INLINE Index size() const { return kLarge ? size_ : Size; }

 private:
  static constexpr bool kLarge = Size <= 0;
  static constexpr int kModes = kLarge ? int{kFewModes} : Size;  // Those that stay in registers.
  using P = Pack<T, kLarge ? 64 : (Size == 3 ? 2 : 2 * Size)>;
  static constexpr Index kWidth = kLanes<P>;

  [[nodiscard]] BDRIS_INLINE Index modes() const { return Size == kManyModes ? modes_ : kModes; }
  [[nodiscard]] BDRIS_INLINE Index packs() const { return (2 * size() + kWidth - 1) / kWidth; }

  // Pack p of (re + j im) v_k.
  [[nodiscard]] BDRIS_INLINE P weigh([[maybe_unused]] Index k, Index p, T re, T im) const {
    if constexpr (kWidth == 1) {
      return (p % 2 == 0 ? re : im) * (Size == 1 ? T{1} : v_[k * size() + p / 2]);
    } else {
      const P d = shuffle<P, alternately<kWidth>>(splat<P>(re), splat<P>(im));
      if constexpr (Size == 1) {
        return d;
      } else {
        const Index first = p * kWidth / 2;
        const auto v = load_first<HalfOf<P>>(v_ + k * size() + first, size() - first);
        const P wide = shuffle<P, count_from<0>>(v, v);  // GCC cannot widen and permute at once.
        return d * shuffle<P, twice_each>(wide, wide);
      }
    }
  }

  Index size_, modes_;
  const T* v_;
  std::conditional_t<kLarge, P*, Array<P, kModes * 2 * kModes / kWidth>> weighted_;
};

template <class T>
class Expander {
 public:
  Expander(const Layout& layout, InterruptCheck& interrupt)
      : layout_(layout), interrupt_(interrupt) {}

  // `count` blocks, one after another. `huge` says that they are part of an output too large to
  // cache.
  void write_blocks(const T* records, Index size, Index count, std::complex<T>* out,
                    bool huge = false) {
    T* to = as_reals(out);
    if (huge && reinterpret_cast<std::uintptr_t>(to) % (4 * sizeof *out) == 0) {
      for_each_row(records, size, count, [to](const auto& block, Index g, Index i) {
        block.template write<true>(i, to + 2 * block.size() * (g * block.size() + i));
      });
      finish_streaming();
      return;
    }
    for_each_row(records, size, count, [to](const auto& block, Index g, Index i) {
      block.write(i, to + 2 * block.size() * (g * block.size() + i));
    });
  }

  // The N x N matrix of one surface.
  void write_dense(const T* modes, std::complex<T>* out) {
    const Layout layout = layout_;
    const Index n = layout.elements;
    if (layout.runs[0].size == n) {
      write_blocks(modes, n, 1, out);
      return;
    }
    Index place = 0;
    for (const Run& run : layout) {
      std::complex<T>* entries = row_.get(run.size);
      for_each_row(modes, run.size, run.count, [&](const auto& block, Index g, Index i) {
        const Index first = place + g * block.size();
        std::complex<T>* row = out + n * layout.element(first + i);
        std::fill_n(as_reals(row), 2 * n, T{0});
        block.write(i, as_reals(layout.order ? entries : row + first));
        if (layout.order) {
          for (Index j = 0; j < block.size(); ++j) row[layout.order[first + j]] = entries[j];
        }
        interrupt_.count(n);
      });
      place += run.count * run.size;
      modes += run.count * layout.record(run.size);
    }
  }

 private:
  template <class Write>
  void for_each_row(const T* records, Index size, Index count, const Write& write) {
    with_fixed_size(size, layout_.modes(size), [&](auto fixed) {
      this->template write_rows<decltype(fixed)::value>(records, size, count, write);
    });
  }

  template <int Size, class Write>
  BDRIS_NOINLINE void write_rows(const T* records, Index size, Index count, const Write write) {
    const Index length = Size > 0 ? record_length(Size) : layout_.record(size);
    const Index modes = layout_.modes(size);
    for (Index g = 0; g < count; ++g) {
      if constexpr (Size > 1) prefetch_ahead<false>(records + g * length, length * sizeof(T));
      const BlockRows<Size, T> block(records + g * length, size, modes, weighted_);
      for (Index i = 0; i < block.size(); ++i) {
        write(block, g, i);
        if constexpr (Size <= 0) interrupt_.count(size * modes / kFewModes);
      }
    }
  }

  Layout layout_;
  InterruptCheck& interrupt_;
  Scratch<Pack<T>> weighted_;
  Scratch<std::complex<T>> row_;
};

}  // namespace bdris::detail
