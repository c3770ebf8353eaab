// Theta times a vector, in O(N), from the stored form.
#pragma once

#include "bdris/detail/simd/summation.hpp"
#include "bdris/detail/simd/workspace.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// y = j x + sum_k (d_k - j) (v_k . x) v_k, with elements in the lanes. A group of Size <= 4 has a
// square V, so j drops out. Returns 0, or NaN if x is not finite. `y` may be `x`.
template <int Size, class T>
BDRIS_INLINE T apply_group(const T* record, Index runtime_size, const T* x, T* y) {
  using P = std::conditional_t<Size == 0, Pack<T>, T>;
  constexpr int kModes = Size == 0 ? 4 : Size;
  constexpr Index kWidth = kLanes<P>;
  const Index size = Size == 0 ? runtime_size : Size;
  const Index whole = size / kWidth * kWidth;
  const auto mode = [=](int k, Index i, Index count) {
    return Size == 1 ? splat<P>(1) : load_first<P>(record + 2 * kModes + k * size + i, count);
  };

  using Sums = std::array<P, 2 * kModes>;
  const auto project = [=](Sums& sums, Index i, Index count) {
    const Complex<P> z = load_complex<P>(x + 2 * i, count);
    BDRIS_UNROLL
    for (int k = 0; k < kModes; ++k) {
      const P v = mode(k, i, count);
      sums[2 * k] = mul_add(v, z.re, sums[2 * k]);
      sums[2 * k + 1] = mul_add(v, z.im, sums[2 * k + 1]);
    }
  };
  const auto along =
      sum_terms<T, P, 2 * kModes>((size + kWidth - 1) / kWidth, [=](Sums& sums, Index row) {
        if (row * kWidth < whole) {
          project(sums, row * kWidth, kWidth);
        } else {
          project(sums, whole, size - whole);
        }
      });

  std::array<Complex<P>, kModes> weights;
  BDRIS_UNROLL
  for (int k = 0; k < kModes; ++k) {
    const Complex<T> d{record[2 * k], record[2 * k + 1] - (Size == 0 ? 1 : 0)};
    const Complex<T> weight = d * Complex<T>{along[2 * k], along[2 * k + 1]};
    weights[k] = {splat<P>(weight.re), splat<P>(weight.im)};
  }
  const auto emit = [&](Index i, Index count) {
    Complex<P> sum{};
    if constexpr (Size == 0) {
      const Complex<P> z = load_complex<P>(x + 2 * i, count);
      sum = {-z.im, z.re};
    }
    BDRIS_UNROLL
    for (int k = 0; k < kModes; ++k) {
      const P v = mode(k, i, count);
      sum = {mul_add(v, weights[k].re, sum.re), mul_add(v, weights[k].im, sum.im)};
    }
    store_complex(y + 2 * i, sum, count);
  };
  for (Index i = 0; i < whole; i += kWidth) emit(i, kWidth);
  if (whole < size) emit(whole, size - whole);
  return 0 * along[0] + 0 * along[1];
}

// Theta x for one surface. False if x holds NaN or infinity, or a sum overflowed.
template <class T>
bool apply_theta(const Layout& layout, const T* modes, const std::complex<T>* x, std::complex<T>* y,
                 Scratch<std::complex<T>>& scratch) {
  std::complex<T>* sorted = layout.order ? scratch.get(layout.elements) : y;
  if (layout.order) {
    for (Index i = 0; i < layout.elements; ++i) sorted[i] = x[layout.order[i]];
  }
  const T* from = as_reals(layout.order ? sorted : x);
  T* to = as_reals(sorted);
  T poison = 0;
  for (const Run& run : layout) {
    const Index length = record_length(run.size);
    poison += with_fixed_size(run.size, [=](auto fixed) {
      constexpr int kSize = decltype(fixed)::value;
      const Index step = 2 * (kSize == 0 ? run.size : kSize);
      T found = 0;
      for (Index g = 0; g < run.count; ++g) {
        found += apply_group<kSize>(modes + g * length, run.size, from + g * step, to + g * step);
      }
      return found;
    });
    modes += run.count * length;
    from += 2 * run.count * run.size;
    to += 2 * run.count * run.size;
  }
  if (layout.order) {
    for (Index i = 0; i < layout.elements; ++i) y[layout.order[i]] = sorted[i];
  }
  return poison == 0;
}

}  // namespace bdris::detail
