// One SISO link in double precision, sorted by group and safe to square.
//
// Its channel is 2^exponent (direct + sum_g weight_g r_g Theta_g x_g).
#pragma once

#include "bdris/detail/linalg/exponents.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

class Pair {
 public:
  struct Group {
    Index first, size;
    double r_square, x_square, weight;
    int exponent;
  };

  BDRIS_NOINLINE explicit Pair(const Layout& layout) : r(layout.elements), x(layout.elements) {
    Index first = 0;
    for (const Run& run : layout) {
      for (Index g = 0; g < run.count; ++g, first += run.size)
        groups.push_back({first, run.size, 0, 0, 0, 0});
    }
  }

  // False if a channel holds NaN or infinity.
  template <class T>
  BDRIS_NOINLINE bool load(const Job<T>& job, Index item) {
    const std::complex<T>* const h_ri = job.h_ri[item];
    const std::complex<T>* const h_it = job.h_it[item];
    for (Index k = 0; k < job.layout.elements; ++k) {
      r[k] = widen(h_ri[job.layout.element(k)]);
      x[k] = widen(h_it[job.layout.element(k)]);
    }
    direct = job.h_rt.data ? widen(*job.h_rt[item]) : Complex<double>{};
    return rescale();
  }

  // Once r, x and direct are set. False if they are not finite.
  BDRIS_NOINLINE bool rescale() {
    double sum = 0;
    const int own = bring_into_range(&direct, 1, sum);
    phase = sum > 0 ? scaled(direct, 1 / std::sqrt(sum)) : Complex<double>{1, 0};
    int top = own;
    for (Group& group : groups) {
      group.exponent = bring_into_range(&r[group.first], group.size, group.r_square) +
                       bring_into_range(&x[group.first], group.size, group.x_square);
      top = std::max(top, group.exponent);
      sum += group.r_square + group.x_square;
    }
    exponent = top < kZeroExponent / 2 ? 0 : top;
    for (Group& group : groups) group.weight = weight_of(group.exponent);
    direct = scaled(direct, weight_of(own));
    return std::isfinite(sum);
  }

  // The amplitude of the best continuous surface.
  [[nodiscard]] double reach() const {
    double sum = std::sqrt(abs2(direct));
    for (const Group& group : groups)
      sum += group.weight * std::sqrt(group.r_square * group.x_square);
    return sum;
  }

  std::vector<Complex<double>> r, x;
  std::vector<Group> groups;
  Complex<double> direct{};
  Complex<double> phase{};  // Of the direct link, and 1 if there is none.
  int exponent = 0;

 private:
  [[nodiscard]] double weight_of(int own) const {
    return own == exponent ? 1 : std::ldexp(1.0, own - exponent);
  }

  // Divides z by 2 to the power that it returns, and gives the squared norm that is left.
  static BDRIS_INLINE int bring_into_range(Complex<double>* z, Index n, double& square) {
    square = 0;
    for (Index k = 0; k < n; ++k) square += abs2(z[k]);
    return square > 0x1p-200 && square < 0x1p200 ? 0 : bring_near_one(z, n, square);
  }

  static BDRIS_COLD int bring_near_one(Complex<double>* z, Index n, double& square) {
    double peak = 0;
    for (Index k = 0; k < n; ++k) peak = std::max({peak, std::abs(z[k].re), std::abs(z[k].im)});
    if (std::isnan(square) || std::isinf(peak)) return 0;
    const int shift = exponent_of(peak);
    square = 0;
    for (Index k = 0; k < n && peak > 0; ++k) {
      z[k] = {std::ldexp(z[k].re, -shift), std::ldexp(z[k].im, -shift)};
      square += abs2(z[k]);
    }
    return shift;
  }
};

}  // namespace bdris::detail
