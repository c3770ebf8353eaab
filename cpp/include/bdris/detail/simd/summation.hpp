// Pairwise summation. A running sum of a million like terms would lose five digits.
#pragma once

#include "bdris/detail/simd/shuffles.hpp"

namespace bdris::detail {

constexpr Index kRunningSum = 32;

template <class Sums, class Add>
BDRIS_INLINE Sums running_sums(Index begin, Index end, const Add& add) {
  Sums sums{};
  for (Index i = begin; i < end; ++i) add(sums, i);
  return sums;
}

template <class Sums, class Add>
Sums pairwise_sums(Index begin, Index end, const Add& add) {  // NOLINT(misc-no-recursion)
  if (end - begin <= 2 * kRunningSum) return running_sums<Sums>(begin, end, Add(add));
  const Index middle = begin + (end - begin) / 2;
  Sums sums = pairwise_sums<Sums>(begin, middle, add);
  const Sums rest = pairwise_sums<Sums>(middle, end, add);
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += rest[k];
  return sums;
}

// A copy even if S is P. Otherwise GCC keeps inlined running sums where pairwise_sums() returns its
// own, in memory and not in registers.
template <class S, class P, std::size_t K>
BDRIS_INLINE Array<S, K> totals_of(const Array<P, K>& sums) {
  Array<S, K> result;
  BDRIS_UNROLL
  for (std::size_t k = 0; k < K; ++k) {
    if constexpr (std::is_same_v<S, P>) {
      result[k] = sums[k];
    } else {
      result[k] = sum_lanes(sums[k]);
    }
  }
  return result;
}

// K sums at once: add(sums, i) adds term i to each, in packs P. If S is a scalar, the lanes are
// added up too.
template <class S, class P, std::size_t K, class Add>
BDRIS_INLINE Array<S, K> sum_terms(Index count, const Add& add) {
  using Sums = Array<P, K>;
  if (count <= kRunningSum) return totals_of<S>(running_sums<Sums>(0, count, add));
  return totals_of<S>(pairwise_sums<Sums>(0, count, Add(add)));
}

}  // namespace bdris::detail
