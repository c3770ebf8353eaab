// How a surface is split into groups, and the stored form of its scattering matrix.
//
// A group of n elements has m = min(n, most_modes) modes: real orthonormal vectors v_k with unit
// complex numbers d_k. Its block is  Theta = j I + sum_k (d_k - j) v_k v_k^T.  Its record holds the
// d_k (real part first), then the v_k. A single element has v = 1, which is not stored. A group of
// more than four elements may leave a mode unused, with v = 0 and d = j.
#pragma once

#include <complex>
#include <type_traits>
#include <vector>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

constexpr Index kFewModes = 4;  // What one stream needs, and the least `most_modes`.

constexpr Index mode_count(Index size, Index most = kFewModes) { return size < most ? size : most; }
constexpr Index record_length(Index size, Index most = kFewModes) {
  return size == 1 ? 2 : mode_count(size, most) * (2 + size);
}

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
  Index most_modes = kFewModes;

  [[nodiscard]] Index modes(Index size) const { return mode_count(size, most_modes); }
  [[nodiscard]] Index record(Index size) const { return record_length(size, most_modes); }
  [[nodiscard]] Index unitary_record(Index size) const {
    return modes(size) * (2 * modes(size) + size);
  }
  [[nodiscard]] const Run* begin() const { return runs; }
  [[nodiscard]] const Run* end() const { return runs + run_count; }
  [[nodiscard]] Index element(Index place) const { return order ? order[place] : place; }

  [[nodiscard]] Layout with_modes(Index most) const {
    Layout other{runs, run_count, order, elements, 0, most};
    for (const Run& run : *this) other.width += run.count * other.record(run.size);
    return other;
  }
};

// Group g has the places [edges[g], edges[g + 1]).
inline std::vector<Index> edges_of(const Layout& layout) {
  std::vector<Index> edges{0};
  for (const Run& run : layout) {
    for (Index g = 0; g < run.count; ++g) edges.push_back(edges.back() + run.size);
  }
  return edges;
}

// One array of `length` values per batch item. With `map`, item i uses array map[i].
template <class V>
struct Operand {
  const V* data;
  Index length;
  const Index* map;

  const V* operator[](Index item) const { return data + length * (map ? map[item] : item); }

  // Its item 0 is this one.
  [[nodiscard]] Operand from(Index item) const {
    return map ? Operand{data, length, map + item}
               : Operand{data ? (*this)[item] : data, length, map};
  }
};

constexpr int kManyModes = -1;  // In place of a size: a group with more than kFewModes.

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

template <class Body>
BDRIS_INLINE auto with_fixed_size(Index size, Index modes, const Body& body) {
  return modes > kFewModes ? body(std::integral_constant<int, kManyModes>{})
                           : with_fixed_size(size, body);
}

}  // namespace bdris::detail
