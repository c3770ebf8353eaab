// How a surface is split into groups, and the stored form of its scattering matrix.
//
// A group of n elements has m = min(n, 4) modes: real orthonormal vectors v_k with unit complex
// numbers d_k. Its block is  Theta = j I + sum_k (d_k - j) v_k v_k^T.  Its record holds the d_k
// (real part first), then the v_k. A single element has v = 1, which is not stored.
#pragma once

#include <complex>
#include <type_traits>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

constexpr Index mode_count(Index size) { return size < 4 ? size : 4; }
constexpr Index record_length(Index size) { return size == 1 ? 2 : mode_count(size) * (2 + size); }

// `count` groups of `size` elements each.
struct Run {
  Index size;
  Index count;
};

// The groups, in runs. `order` lists the elements group after group, and is null for 0, 1, 2, ...
struct Layout {
  const Run* runs;
  Index run_count;
  const Index* order;
  Index elements;
  Index width;  // Numbers stored per surface: the records, in the order of the groups.

  [[nodiscard]] const Run* begin() const { return runs; }
  [[nodiscard]] const Run* end() const { return runs + run_count; }
  [[nodiscard]] Index element(Index place) const { return order ? order[place] : place; }
};

// One array of `length` values per batch item. With `map`, item i uses array map[i].
template <class V>
struct Operand {
  const V* data;
  Index length;
  const Index* map;

  const V* operator[](Index item) const { return data + length * (map ? map[item] : item); }
};

// Calls body with the group size as a compile-time constant, which is 0 for sizes above 4.
template <class Body>
BDRIS_INLINE auto with_fixed_size(Index size, const Body& body) {
  switch (size) {
    case 1: return body(std::integral_constant<int, 1>{});
    case 2: return body(std::integral_constant<int, 2>{});
    case 3: return body(std::integral_constant<int, 3>{});
    case 4: return body(std::integral_constant<int, 4>{});
    default: return body(std::integral_constant<int, 0>{});
  }
}

}  // namespace bdris::detail
