// Complex vectors, as packs of real and of imaginary parts, padded with zeros to a multiple of 4.
//
// A size K is fixed, or kAny. Operations work in place, so that a loop allocates nothing. They are
// not Eigen's, whose expressions took most of the build and passed short vectors through memory.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "bdris/detail/simd/shuffles.hpp"

namespace bdris::detail {

constexpr int kAny = 0;

using Quad = Pack<double, 4>;
constexpr int kQuad = kLanes<Quad>;  // Less than 4 where the registers are narrower.
using Entries = Complex<Quad>;

constexpr Index padded(Index size) { return (size + 3) / 4 * 4; }
constexpr Index packs_for(Index size) { return padded(size) / kQuad; }

// `Count` values on the stack, or any number on the heap. They start as zeros.
template <class V, int Count>
class Values : public std::array<V, Count> {
 public:
  explicit Values(Index /*count*/) : std::array<V, Count>{} {}
};
template <class V>
class Values<V, kAny> : public std::vector<V> {
 public:
  explicit Values(Index count) : std::vector<V>(static_cast<std::size_t>(count)) {}
};

BDRIS_INLINE Complex<double> entry(const Entries* z, std::size_t i) {
  const int lane = static_cast<int>(i % kQuad);
  return {get_lane(z[i / kQuad].re, lane), get_lane(z[i / kQuad].im, lane)};
}

BDRIS_INLINE void set_entry(Entries* z, std::size_t i, Complex<double> value) {
  const int lane = static_cast<int>(i % kQuad);
  set_lane(z[i / kQuad].re, lane, value.re);
  set_lane(z[i / kQuad].im, lane, value.im);
}

BDRIS_INLINE Entries spread(Complex<double> z) { return {splat<Quad>(z.re), splat<Quad>(z.im)}; }

template <class S>
BDRIS_INLINE Complex<S> conj(Complex<S> z) {
  return {z.re, -z.im};
}

template <class S>
BDRIS_INLINE Complex<S> operator+(Complex<S> a, Complex<S> b) {
  return {a.re + b.re, a.im + b.im};
}

template <class S, class Real>
BDRIS_INLINE Complex<S> scaled(Complex<S> z, Real factor) {
  return {z.re * factor, z.im * factor};
}

// sum + a b
template <class S>
BDRIS_INLINE Complex<S> plus_product(Complex<S> sum, Complex<S> a, Complex<S> b) {
  return {mul_add(-a.im, b.im, mul_add(a.re, b.re, sum.re)),
          mul_add(a.im, b.re, mul_add(a.re, b.im, sum.im))};
}

// sum + conj(a) b
template <class S>
BDRIS_INLINE Complex<S> plus_inner(Complex<S> sum, Complex<S> a, Complex<S> b) {
  return {mul_add(a.im, b.im, mul_add(a.re, b.re, sum.re)),
          mul_add(-a.im, b.re, mul_add(a.re, b.im, sum.im))};
}

template <int K>
class Beam {
 public:
  explicit Beam(Index size = K) : packs_(packs_for(size)) {}

  [[nodiscard]] BDRIS_INLINE Index packs() const { return static_cast<Index>(packs_.size()); }
  [[nodiscard]] BDRIS_INLINE Entries* data() { return packs_.data(); }
  [[nodiscard]] BDRIS_INLINE const Entries* data() const { return packs_.data(); }
  BDRIS_INLINE Entries& operator[](Index p) { return data()[p]; }
  BDRIS_INLINE const Entries& operator[](Index p) const { return data()[p]; }

  // Keeps the memory, but not the values.
  void resize(Index size) { packs_.resize(static_cast<std::size_t>(packs_for(size))); }

  BDRIS_INLINE void clear() {
    for (Index p = 0; p < packs(); ++p) data()[p] = Entries{};
  }

  [[nodiscard]] BDRIS_INLINE double squared_norm() const {
    Quad sum = abs2(data()[0]);
    for (Index p = 1; p < packs(); ++p) sum += abs2(data()[p]);
    return sum_lanes(sum);
  }

  // Adds `factor` times the vector z.
  BDRIS_INLINE void add(double factor, const Entries* z) {
    const Quad by = splat<Quad>(factor);
    Entries* to = data();
    for (Index p = 0, end = packs(); p < end; ++p) {
      to[p] = {mul_add(by, z[p].re, to[p].re), mul_add(by, z[p].im, to[p].im)};
    }
  }

  // Becomes `factor` times the vector z, which may be this one.
  BDRIS_INLINE void set(double factor, const Entries* z) {
    Entries* to = data();
    for (Index p = 0, end = packs(); p < end; ++p) to[p] = scaled(z[p], factor);
  }

  // Becomes z / |z|, or the first antenna if z has no direction.
  BDRIS_INLINE void set_unit(const Beam& z) {
    const double square = z.squared_norm();
    if (square > 1e-280) {
      set(1 / std::sqrt(square), z.data());
    } else {
      clear();
      set_entry(data(), 0, {1, 0});
    }
  }
  BDRIS_INLINE void normalise() { set_unit(*this); }

  // Multiplies by the phase of `by`; the phase of zero is 1.
  BDRIS_INLINE void turn(Complex<double> by) {
    const double square = abs2(by);
    if (square < 1e-280) return;
    const double inverse = 1 / std::sqrt(square);
    Entries* z = data();
    for (Index p = 0, end = packs(); p < end; ++p) z[p] = scaled(z[p] * spread(by), inverse);
  }

  // Turns the largest entry real and positive, which settles the phase of an eigenvector.
  void settle_phase() {
    Complex<double> largest{};
    for (Index i = 0; i < packs() * kQuad; ++i) {
      if (abs2(entry(data(), i)) > abs2(largest)) largest = entry(data(), i);
    }
    turn(conj(largest));
  }

 private:
  Values<Entries, K / kQuad> packs_;
};

// a^H b, over the length of a.
template <int K>
BDRIS_INLINE Complex<double> inner(const Beam<K>& a, const Entries* b) {
  Entries sum = conj(a[0]) * b[0];
  for (Index p = 1; p < a.packs(); ++p) sum = sum + conj(a[p]) * b[p];
  return {sum_lanes(sum.re), sum_lanes(sum.im)};
}

template <int K>
BDRIS_INLINE Complex<double> inner(const Beam<K>& a, const Beam<K>& b) {
  return inner(a, b.data());
}

// A unit vector with no structure that a channel could share. It is the same on every machine.
template <int K>
Beam<K> generic_beam(Index size) {
  Beam<K> z(size);
  std::uint64_t state = 1;
  const auto next = [&state] {
    state = state * 6364136223846793005U + 1442695040888963407U;  // Knuth's generator for MMIX.
    return static_cast<double>(state >> 11) * 0x1p-53 - 0.5;
  };
  for (Index i = 0; i < size; ++i) set_entry(z.data(), i, {next(), next()});
  z.normalise();
  return z;
}

// Real numbers in whole packs, such as one for each group.
class Reals {
 public:
  explicit Reals(Index size) : packs_(packs_for(size)) {}

  [[nodiscard]] BDRIS_INLINE Index packs() const { return static_cast<Index>(packs_.size()); }
  [[nodiscard]] BDRIS_INLINE Quad* quads() { return packs_.data(); }
  [[nodiscard]] BDRIS_INLINE const Quad* quads() const { return packs_.data(); }
  BDRIS_INLINE double& operator[](Index i) { return reinterpret_cast<double*>(quads())[i]; }
  BDRIS_INLINE double operator[](Index i) const {
    return reinterpret_cast<const double*>(quads())[i];
  }

  [[nodiscard]] BDRIS_INLINE double dot(const Reals& other) const {
    Quad sum{};
    for (Index p = 0; p < packs(); ++p) sum = mul_add(quads()[p], other.quads()[p], sum);
    return sum_lanes(sum);
  }

 private:
  Values<Quad, kAny> packs_;
};

// Lane i is the sum of the lanes of a[i].
template <class P>
BDRIS_INLINE P sum_each(const P* a) {
  constexpr int kW = kLanes<P>;
  if constexpr (kW == 1) {
    return a[0];
  } else {
    const P low =
        shuffle<P, zip<kW, 2, 1, 0>>(a[0], a[1]) + shuffle<P, zip<kW, 2, 1, 1>>(a[0], a[1]);
    if constexpr (kW == 2) {
      return low;
    } else {
      const P high =
          shuffle<P, zip<4, 2, 1, 0>>(a[2], a[3]) + shuffle<P, zip<4, 2, 1, 1>>(a[2], a[3]);
      return shuffle<P, zip<4, 4, 2, 0>>(low, high) + shuffle<P, zip<4, 4, 2, 1>>(low, high);
    }
  }
}

}  // namespace bdris::detail
