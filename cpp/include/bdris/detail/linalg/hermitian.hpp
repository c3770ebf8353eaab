// Small complex vectors and Hermitian matrices in real arithmetic, and the top eigenpair.
//
// K is the number of antennas, padded with zeros to a fixed size, or Eigen::Dynamic.
#pragma once

#include <Eigen/Core>
#include <array>
#include <complex>

#include "bdris/detail/simd/shuffles.hpp"
#include "bdris/detail/simd/workspace.hpp"

namespace bdris::detail {

template <int K>
using RealMatrix = Eigen::Matrix<double, K, K>;

// A complex vector: the real part, then the imaginary part.
template <int K>
using Beam = Eigen::Matrix<double, K, 2>;

// Re H + Im H. One part is symmetric and the other antisymmetric, so the sum holds both, and
// z^H H z is the sum of the entrywise product with outer(z).
template <int K>
using Hermitian = RealMatrix<K>;

constexpr int twice(int size) { return size == Eigen::Dynamic ? size : 2 * size; }

// At a fixed size the next two and `gram` use packs: Eigen's own small products and transposes
// pass through memory one number at a time, which doubled the time of a link.
using Quad = Pack<double, 4>;

template <int K, int Columns>
BDRIS_INLINE Eigen::Matrix<double, K, Columns> product(const RealMatrix<K>& a,
                                                       const Eigen::Matrix<double, K, Columns>& b) {
  if constexpr (K == Eigen::Dynamic) {
    return a * b;
  } else {
    Eigen::Matrix<double, K, Columns> result;
    BDRIS_UNROLL
    for (int i = 0; i < K * Columns; i += kLanes<Quad>) {
      const double* row = a.data() + i % K;
      const double* column = b.data() + (i - i % K);
      Quad sum = load<Quad>(row) * column[0];
      BDRIS_UNROLL
      for (int k = 1; k < K; ++k)
        sum = mul_add(load<Quad>(row + k * K), splat<Quad>(column[k]), sum);
      store(result.data() + i, sum);
    }
    return result;
  }
}

template <int K>
BDRIS_INLINE RealMatrix<K> transposed(const RealMatrix<K>& m) {
  if constexpr (K == Eigen::Dynamic) {
    return m.transpose();
  } else {
    RealMatrix<K> result;
    BDRIS_UNROLL
    for (int first = 0; first < K; first += kLanes<Quad>) {
      std::array<Quad, K> rows;
      load_records(rows.data(), m.data() + first * K, K);
      BDRIS_UNROLL
      for (int i = 0; i < K; ++i) store(result.data() + i * K + first, rows[i]);
    }
    return result;
  }
}

// a + j b, for complex a and b.
template <int K>
BDRIS_INLINE Beam<K> plus_j(Beam<K> a, const Beam<K>& b) {
  a.col(0) -= b.col(1);
  a.col(1) += b.col(0);
  return a;
}

template <int K>
struct ComplexMatrix {
  RealMatrix<K> re, im;

  BDRIS_INLINE Beam<K> operator*(const Beam<K>& z) const {
    return plus_j<K>(product<K, 2>(re, z), product<K, 2>(im, z));
  }
};

template <int K>
BDRIS_INLINE ComplexMatrix<K> unpack(const Hermitian<K>& h) {
  const RealMatrix<K> mirror = transposed<K>(h);
  return {0.5 * (h + mirror), 0.5 * (h - mirror)};
}

// z z^H
template <int K>
BDRIS_INLINE Hermitian<K> outer(const Beam<K>& z) {
  Hermitian<K> zz(z.rows(), z.rows());
  for (Index j = 0; j < z.rows(); ++j)
    zz.col(j) = (z.col(0) + z.col(1)) * z(j, 0) + (z.col(1) - z.col(0)) * z(j, 1);
  return zz;
}

// a^H b
template <int K>
BDRIS_INLINE Complex<double> inner(const Beam<K>& a, const Beam<K>& b) {
  return {a.cwiseProduct(b).sum(),
          (a.col(0).cwiseProduct(b.col(1)) - a.col(1).cwiseProduct(b.col(0))).sum()};
}

// z times the phase of `turn`; the phase of zero is 1.
template <int K>
BDRIS_INLINE Beam<K> turned(const Beam<K>& z, Complex<double> turn) {
  const double square = abs2(turn);
  if (square < 1e-280) return z;
  return plus_j<K>(turn.re * z, turn.im * z) * (1 / std::sqrt(square));
}

// z / |z|, or the first antenna if z has no direction.
template <int K>
BDRIS_INLINE Beam<K> unit(const Beam<K>& z) {
  const double square = z.squaredNorm();
  if (square > 1e-280) return z * (1 / std::sqrt(square));
  Beam<K> first = Beam<K>::Zero(z.rows(), 2);
  first(0, 0) = 1;
  return first;
}

template <int K, class Vector>
BDRIS_INLINE Beam<K> to_beam(const Vector& z, bool conjugate) {
  Beam<K> beam(z.size(), 2);
  for (Index i = 0; i < z.size(); ++i) {
    beam(i, 0) = z(i).real();
    beam(i, 1) = conjugate ? -z(i).imag() : z(i).imag();
  }
  return beam;
}

template <int K>
Eigen::Matrix<std::complex<double>, K, 1> to_complex(const Beam<K>& z, bool conjugate) {
  Eigen::Matrix<std::complex<double>, K, 1> vector(z.rows());
  for (Index i = 0; i < z.rows(); ++i) vector(i) = {z(i, 0), conjugate ? -z(i, 1) : z(i, 1)};
  return vector;
}

// The sum of z z^H over the rows z of a column-major matrix, or over their conjugates.
template <int K, class Rows>
BDRIS_INLINE Hermitian<K> gram(const Rows& rows, bool conjugate) {
  Hermitian<K> sum;
  if constexpr (K == Eigen::Dynamic) {
    const RealMatrix<K> re = rows.real();
    const RealMatrix<K> im = rows.imag();
    sum = product<K, K>(transposed<K>(re + im), re) + product<K, K>(transposed<K>(im - re), im);
  } else {
    const Index stride = 2 * rows.outerStride();
    for (int first = 0; first < K; first += kLanes<Quad>) {
      std::array<Quad, K> by_re{};
      std::array<Quad, K> by_im{};
      for (Index n = 0; n < rows.rows(); ++n) {
        const double* z = as_reals(rows.data() + n);
        std::array<Quad, 2> parts;
        for (int f = 0; f < 2; f += kPiece<Quad>)
          load_piece(parts.data(), z + first * stride, stride, f);
        BDRIS_UNROLL
        for (int j = 0; j < K; ++j) {
          by_re[j] = mul_add(parts[0] + parts[1], splat<Quad>(z[j * stride]), by_re[j]);
          by_im[j] = mul_add(parts[1] - parts[0], splat<Quad>(z[j * stride + 1]), by_im[j]);
        }
      }
      BDRIS_UNROLL
      for (int j = 0; j < K; ++j) store(sum.data() + j * K + first, by_re[j] + by_im[j]);
    }
  }
  return conjugate ? transposed<K>(sum) : sum;
}

template <int K>
struct Eigenpair {
  double value;  // Never below the true one, but for rounding.
  Beam<K> vector;
};

// The eigenpair of largest magnitude, by repeated squaring: h^(2^k) tends to a projector. That is
// a few small products where a full solver is a long scalar chain, it is safe at a multiple
// eigenvalue, and the traces bound the eigenvalue from above wherever it stops.
template <int K>
Eigenpair<K> top_eigenpair(Hermitian<K> h, Pulse& pulse) {
  const Index n = h.rows();
  const double scale = h.cwiseAbs().maxCoeff();
  if (scale < 1e-280) return {static_cast<double>(n) * scale, unit<K>(Beam<K>::Zero(n, 2))};
  h *= 1 / scale;
  std::array<double, 56> traces;  // After 56 squarings, no gap that a double can hold is left.
  std::size_t count = 0;
  while (count < traces.size()) {
    const double trace = traces[count++] = h.squaredNorm();
    const RealMatrix<K> mirror = transposed<K>(h);
    const RealMatrix<K> re = h + mirror;
    const RealMatrix<K> im = h - mirror;
    const RealMatrix<K> square = product<K, K>(re, h) + product<K, K>(im, mirror);
    h = square * (0.5 / trace);
    pulse.count(n * n * n);
    if (count > 1 && trace > 1 - 1e-8) break;
  }
  double value = 1;
  while (count > 0) value = std::sqrt(value * traces[--count]);

  Index column = 0;
  h.diagonal().maxCoeff(&column);
  Beam<K> vector(n, 2);
  vector.col(0) = h.col(column) + h.row(column).transpose();
  vector.col(1) = h.col(column) - h.row(column).transpose();
  return {value * scale, unit<K>(vector)};
}

}  // namespace bdris::detail
