// Exact scaling by powers of two, which brings a matrix of any magnitude near 1.
#pragma once

#include <climits>

#include "bdris/detail/linalg/matrix.hpp"

namespace bdris::detail {

constexpr int kZeroExponent = INT_MIN / 8;

// Two of them can be added, also those of NaN and infinity.
inline int exponent_of(double peak) {
  return peak == 0 ? kZeroExponent : std::clamp(std::ilogb(peak), -1100, 1100);
}

// Each lane's largest part in [begin, end). `poison` becomes NaN if one is not finite.
BDRIS_INLINE Quad peaks_of(const Entries* begin, const Entries* end, Quad& poison) {
  Quad peak{};
  for (const Entries* z = begin; z < end; ++z) {
    peak = larger(peak, larger(magnitude(z->re), magnitude(z->im)));
    poison += mul_add(z->re, Quad{}, z->im * 0.0);
  }
  return peak;
}

// Multiplies [begin, end) by 2^by.
inline void shift_exponent(Entries* begin, const Entries* end, int by) {
  while (by != 0) {
    const int step = std::clamp(by, -1000, 1000);
    const double factor = std::ldexp(1.0, step);
    for (Entries* z = begin; z < end; ++z) *z = scaled(*z, factor);
    by -= step;
  }
}

// (amplitude * 2^exponent * gain)^2, which overflows only if the result does.
inline double power_of(double amplitude, int exponent, double gain) {
  int shift = 0;
  const double mantissa = std::frexp(gain, &shift);
  const double root = std::ldexp(amplitude * mantissa, exponent + shift);
  return root * root;
}

}  // namespace bdris::detail
