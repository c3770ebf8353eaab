// Complex vectors, as packs of real and of imaginary parts, padded with zeros to a multiple of 4.
//
// A size K is fixed, or kAny. Operations work in place, so that a loop allocates nothing. They are
// not Eigen's, whose expressions took most of the build and passed short vectors through memory.
#pragma once

#include <algorithm>
#include <cstdint>

#include "bdris/detail/simd/shuffles.hpp"
#include "bdris/detail/simd/workspace.hpp"

namespace bdris::detail {

constexpr int kAny = 0;

using Quad = Pack<double, 4>;
constexpr int kQuad = kLanes<Quad>;  // Less than 4 where the registers are narrower.
using Entries = Complex<Quad>;

constexpr Index padded(Index size) { return (size + 3) & ~Index{3}; }
constexpr Index pack_of(Index i) { return static_cast<Index>(static_cast<std::size_t>(i) / kQuad); }
constexpr Index packs_for(Index size) { return pack_of(padded(size)); }

// `Count` values on the stack, or any number on the heap. They start as zeros.
template <class V, int Count>
class Values : public Array<V, Count> {
 public:
  explicit Values(Index /*count*/) : Array<V, Count>{} {}
};

// Not a std::vector, whose aligned allocation is slow to run and whose templates are slow to build.
template <class V>
class Values<V, kAny> {
 public:
  explicit Values(Index count) { resize(count); }
  Values(const Values& other) { *this = other; }
  Values(Values&& other) noexcept { *this = std::move(other); }
  ~Values() = default;

  BDRIS_NOINLINE Values& operator=(const Values& other) {
    if (this == &other) return *this;
    resize(other.size_);
    std::copy_n(other.data_, size_, data_);
    return *this;
  }
  Values& operator=(Values&& other) noexcept {
    std::swap(memory_, other.memory_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }

  // Keeps the memory if it is enough, and otherwise starts again from zeros.
  void resize(Index count) {
    data_ = memory_.get(count);
    size_ = count;
  }

  [[nodiscard]] BDRIS_INLINE Index size() const { return size_; }
  [[nodiscard]] BDRIS_INLINE V* data() { return data_; }
  [[nodiscard]] BDRIS_INLINE const V* data() const { return data_; }
  BDRIS_INLINE V& operator[](Index i) { return data_[i]; }

 private:
  Scratch<V, true> memory_;
  V* data_ = nullptr;
  Index size_ = 0;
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

// Loads z once. GCC would load it again for each product, which costs a long loop a sixth more.
template <class S>
BDRIS_INLINE Complex<S> fetch(const Complex<S>& z) {
  S re = z.re;  // NOLINT(misc-const-correctness): the asm writes them.
  S im = z.im;  // NOLINT(misc-const-correctness)
#if BDRIS_VECTOR_BYTES >= 32 && defined(__AVX__)
  asm("" : "+x"(re), "+x"(im));
#endif
  return {re, im};
}

template <class T>
BDRIS_INLINE Complex<double> widen(std::complex<T> z) {
  return {z.real(), z.imag()};
}

template <class T>
BDRIS_INLINE std::complex<T> narrow(Complex<double> z) {
  return {static_cast<T>(z.re), static_cast<T>(z.im)};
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

BDRIS_INLINE Complex<double> inverse_of(Complex<double> z) { return scaled(conj(z), 1 / abs2(z)); }

// sum + factor z
template <class S>
BDRIS_INLINE Complex<S> plus_scaled(Complex<S> sum, S factor, Complex<S> z) {
  return {mul_add(factor, z.re, sum.re), mul_add(factor, z.im, sum.im)};
}

BDRIS_INLINE Entries plus_scaled(Entries sum, double factor, Entries z) {
  return plus_scaled<Quad>(sum, splat<Quad>(factor), z);
}

// sum + a b. The sign goes to b, since GCC would negate a number before it spreads it.
template <class S>
BDRIS_INLINE Complex<S> plus_product(Complex<S> sum, Complex<S> a, Complex<S> b) {
  return {mul_add(a.im, -b.im, mul_add(a.re, b.re, sum.re)),
          mul_add(a.im, b.re, mul_add(a.re, b.im, sum.im))};
}

// conj(a) b
template <class S>
BDRIS_INLINE Complex<S> inner_term(Complex<S> a, Complex<S> b) {
  return {mul_add(a.re, b.re, a.im * b.im), mul_add(a.re, b.im, -(a.im * b.re))};
}

// sum + conj(a) b
template <class S>
BDRIS_INLINE Complex<S> plus_inner(Complex<S> sum, Complex<S> a, Complex<S> b) {
  return {mul_add(a.im, b.im, mul_add(a.re, b.re, sum.re)),
          mul_add(a.im, -b.re, mul_add(a.re, b.im, sum.im))};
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
  void resize(Index size) { packs_.resize(packs_for(size)); }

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
    Entries* to = data();
    for (Index p = 0, end = packs(); p < end; ++p) to[p] = plus_scaled(to[p], factor, z[p]);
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
  Entries sum = inner_term(a[0], b[0]);
  for (Index p = 1; p < a.packs(); ++p) sum = sum + inner_term(a[p], b[p]);
  return {sum_lanes(sum.re), sum_lanes(sum.im)};
}

template <int K>
BDRIS_INLINE Complex<double> inner(const Beam<K>& a, const Beam<K>& b) {
  return inner(a, b.data());
}

// Numbers from -1/2 to 1/2 with no structure that a channel could share. They are the same on every
// machine.
class RandomGenerator {
 public:
  explicit RandomGenerator(std::uint64_t seed = 1) : state_(seed) {}

  double real() {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;  // Knuth's generator for MMIX.
    return static_cast<double>(state_ >> 11) * 0x1p-53 - 0.5;
  }
  Complex<double> complex() { return {real(), real()}; }
  Index below(Index end) { return static_cast<Index>((real() + 0.5) * static_cast<double>(end)); }
  bool has_chance(double share) { return real() + 0.5 < share; }

 private:
  std::uint64_t state_;
};

// A unit vector.
template <int K>
void randomise(Beam<K>& z, Index size, RandomGenerator& random) {
  for (Index i = 0; i < size; ++i) set_entry(z.data(), i, random.complex());
  z.normalise();
}

template <int K>
Beam<K> random_beam(Index size) {
  Beam<K> z(size);
  RandomGenerator random;
  randomise(z, size, random);
  return z;
}

// Real numbers in whole packs, such as one for each group.
class Reals {
 public:
  explicit Reals(Index size) : packs_(packs_for(size)) {}

  [[nodiscard]] BDRIS_INLINE Index packs() const { return static_cast<Index>(packs_.size()); }
  [[nodiscard]] BDRIS_INLINE Quad* quads() { return packs_.data(); }
  [[nodiscard]] BDRIS_INLINE const Quad* quads() const { return packs_.data(); }
  [[nodiscard]] BDRIS_INLINE double* data() { return reinterpret_cast<double*>(quads()); }
  [[nodiscard]] BDRIS_INLINE const double* data() const {
    return reinterpret_cast<const double*>(quads());
  }
  BDRIS_INLINE double& operator[](Index i) { return data()[i]; }
  BDRIS_INLINE double operator[](Index i) const { return data()[i]; }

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
