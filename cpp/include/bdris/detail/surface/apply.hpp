// Theta times a vector, in O(N), from the stored form.
#pragma once

#include "bdris/detail/simd/summation.hpp"
#include "bdris/detail/simd/workspace.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// The Count modes of a group from mode `first` on. A group of Size <= 4 has its elements in turn,
// and a larger one (Size 0) in the lanes.
template <int Size, int Count, class T>
class SomeModes {
 public:
  BDRIS_INLINE SomeModes(const T* record, Index size, Index modes, Index first)
      : d_(record + 2 * first), v_(record + 2 * modes + first * size), size_(size) {}

  // y = j x + sum_k (d_k - j) (v_k . x) v_k, or with `Add` y plus that sum. Where V is square, j
  // drops out. Returns 0, or NaN if x is not finite. Without `Add`, `y` may be `x`.
  template <bool Add>
  BDRIS_INLINE T apply(const T* x, T* y) const {
    const Index whole = size() / kWidth * kWidth;
    const Array<T, 2 * Count> along = project(x);
    Array<Complex<P>, Count> weights;
    BDRIS_UNROLL
    for (int k = 0; k < Count; ++k) {
      const Complex<T> d{d_[2 * k], d_[2 * k + 1] - (Size == 0 ? 1 : 0)};
      const Complex<T> weight = d * Complex<T>{along[2 * k], along[2 * k + 1]};
      weights[k] = {splat<P>(weight.re), splat<P>(weight.im)};
    }
    const auto emit = [&](Index i, Index count) {
      Complex<P> sum{};
      if constexpr (Add) {
        sum = load_complex<P>(y + 2 * i, count);
      } else if constexpr (Size == 0) {
        const Complex<P> z = load_complex<P>(x + 2 * i, count);
        sum = {-z.im, z.re};
      }
      BDRIS_UNROLL
      for (int k = 0; k < Count; ++k) {
        const P v = mode(k, i, count);
        sum = {mul_add(v, weights[k].re, sum.re), mul_add(v, weights[k].im, sum.im)};
      }
      store_complex(y + 2 * i, sum, count);
      if constexpr (Size == 0 && Count > 1) {  // The next group, in a batch beyond the caches.
        prefetch_lines(x + 2 * size(), i / kWidth, 2 * sizeof(P), large());
        prefetch_lines(y + 2 * size(), i / kWidth, 2 * sizeof(P), large());
      }
    };
    for (Index i = 0; i < whole; i += kWidth) emit(i, kWidth);
    if (whole < size()) emit(whole, size() - whole);
    return 0 * along[0] + 0 * along[1];
  }

 private:
  using P = std::conditional_t<Size == 0, Pack<T>, T>;
  using Sums = Array<P, 2 * Count>;
  static constexpr Index kWidth = kLanes<P>;

  [[nodiscard]] BDRIS_INLINE Index size() const { return Size == 0 ? size_ : Size; }
  [[nodiscard]] BDRIS_INLINE bool large() const { return size() * sizeof(T) >= 1024; }

  [[nodiscard]] BDRIS_INLINE P mode(int k, Index i, Index count) const {
    return Size == 1 ? splat<P>(1) : load_first<P>(v_ + k * size() + i, count);
  }

  BDRIS_INLINE void add_terms(Sums& sums, const T* x, Index i, Index count) const {
    const Complex<P> z = load_complex<P>(x + 2 * i, count);
    BDRIS_UNROLL
    for (int k = 0; k < Count; ++k) {
      const P v = mode(k, i, count);
      sums[2 * k] = mul_add(v, z.re, sums[2 * k]);
      sums[2 * k + 1] = mul_add(v, z.im, sums[2 * k + 1]);
    }
  }

  // The real and imaginary part of each v_k . x
  [[nodiscard]] BDRIS_INLINE Array<T, 2 * Count> project(const T* x) const {
    const Index whole = size() / kWidth * kWidth;
    const auto add = [self = *this, x, whole](Sums& sums, Index row) {
      if (row * kWidth < whole) {
        self.add_terms(sums, x, row * kWidth, kWidth);
        if constexpr (Size == 0 && Count > 1)
          prefetch_lines(self.v_ + Count * self.size(), row, Count * sizeof(P), self.large());
      } else {
        self.add_terms(sums, x, whole, self.size() - whole);
      }
    };
    return sum_terms<T, P, 2 * Count>((size() + kWidth - 1) / kWidth, add);
  }

  const T* d_;
  const T* v_;
  Index size_;
};

// Four modes after another. `y` may not be `x`.
template <class T>
BDRIS_NOINLINE T apply_many_modes(const T* record, Index size, Index modes, const T* x, T* y) {
  const T poison = SomeModes<0, 4, T>(record, size, modes, 0).template apply<false>(x, y);
  Index k = 4;
  for (; k + 4 <= modes; k += 4)
    SomeModes<0, 4, T>(record, size, modes, k).template apply<true>(x, y);
  for (; k < modes; ++k) SomeModes<0, 1, T>(record, size, modes, k).template apply<true>(x, y);
  return poison;
}

// Theta x for one surface. False if x holds NaN or infinity, or a sum overflowed. `y` may be `x`
// if the layout has no more than kFewModes.
template <class T>
bool apply_theta(const Layout& layout, const T* modes, const std::complex<T>* x, std::complex<T>* y,
                 Scratch<std::complex<T>>& scratch) {
  const Index n = layout.elements;
  std::complex<T>* sorted = layout.order ? scratch.get(2 * n) : y;
  if (layout.order) {
    std::complex<T>* gathered = sorted + (layout.most_modes > kFewModes ? n : 0);
    for (Index i = 0; i < n; ++i) gathered[i] = x[layout.order[i]];
    x = gathered;
  }
  const T* from = as_reals(x);
  T* to = as_reals(sorted);
  T poison = 0;
  for (const Run& run : layout) {
    const Index length = layout.record(run.size);
    const Index count = layout.modes(run.size);
    poison += with_fixed_size(run.size, count, [=](auto fixed) {
      constexpr int kSize = decltype(fixed)::value;
      const Index size = kSize > 0 ? kSize : run.size;
      T found = 0;
      for (Index g = 0; g < run.count; ++g) {
        const T* record = modes + g * length;
        const Index first = 2 * size * g;
        if constexpr (kSize == kManyModes) {
          found += apply_many_modes(record, size, count, from + first, to + first);
        } else {
          constexpr int kModes = kSize == 0 ? int{kFewModes} : kSize;
          const SomeModes<kSize, kModes, T> all(record, size, kModes, 0);
          found += all.template apply<false>(from + first, to + first);
        }
      }
      return found;
    });
    modes += run.count * length;
    from += 2 * run.count * run.size;
    to += 2 * run.count * run.size;
  }
  if (layout.order) {
    for (Index i = 0; i < n; ++i) y[layout.order[i]] = sorted[i];
  }
  return poison == 0;
}

}  // namespace bdris::detail
