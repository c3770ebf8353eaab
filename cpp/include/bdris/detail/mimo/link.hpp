// One MIMO link in double precision, sorted by group and scaled so that no square overflows.
#pragma once

#include <algorithm>
#include <climits>
#include <vector>

#include "bdris/detail/linalg/hermitian.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// Row-major channels, as the caller holds them.
template <class T>
struct LinkInput {
  const std::complex<T>* h_ri;
  const std::complex<T>* h_it;
  const std::complex<T>* h_rt;  // May be null.
};

// A complex matrix as a real one of twice the rows. Eigen would scale the complex one by a complex
// product, which turns an overflow into NaN.
template <class Matrix>
auto reals(Matrix& m) {
  using Reals = Eigen::Array<double, Eigen::Dynamic, Matrix::ColsAtCompileTime>;
  return Eigen::Map<Reals>(as_reals(m.data()), 2 * m.rows(), m.cols());
}

template <class Block>
void shift_exponent(Block&& block, int by) {
  while (by != 0) {
    const int step = std::clamp(by, -1000, 1000);
    block *= std::ldexp(1.0, step);
    by -= step;
  }
}

// H_RT + H_RI Theta H_IT = 2^exponent (a + b^T Theta c), and the largest term is near 1.
template <int K>
class Link {
 public:
  using Elements = Eigen::Matrix<std::complex<double>, Eigen::Dynamic, K>;
  using Antennas = Eigen::Matrix<std::complex<double>, K, K>;

  Link(const Layout& layout, Index n_rx, Index n_tx) : layout_(layout), n_rx_(n_rx), n_tx_(n_tx) {
    edges.push_back(0);
    for (const Run& run : layout) {
      for (Index g = 0; g < run.count; ++g) edges.push_back(edges.back() + run.size);
    }
    const Index rows = K == Eigen::Dynamic ? n_rx : K;
    const Index columns = K == Eigen::Dynamic ? n_tx : K;
    a.setZero(rows, columns);
    b.setZero(layout.elements, rows);
    c.setZero(layout.elements, columns);
    b_peaks_.resize(groups());
    c_peaks_.resize(groups());
  }

  // Row i of H_RT and H_RI is multiplied by row_gains[i], unless that is null. False if a channel
  // holds NaN or infinity.
  template <class T>
  bool load(const LinkInput<T>& input, const double* row_gains) {
    for (Index i = 0; i < n_rx_; ++i) {
      const double gain = row_gains ? row_gains[i] : 1;
      copy_elements(input.h_ri + i * layout_.elements, 1, gain, b.col(i).data());
      for (Index j = 0; j < n_tx_; ++j) {
        a(i, j) = input.h_rt ? gain * std::complex<double>(input.h_rt[i * n_tx_ + j]) : 0;
      }
    }
    for (Index j = 0; j < n_tx_; ++j) copy_elements(input.h_it + j, n_tx_, 1, c.col(j).data());
    if (poison(a) + poison(b) + poison(c) != 0) return false;
    rescale();
    return true;
  }

  [[nodiscard]] Index groups() const { return static_cast<Index>(edges.size()) - 1; }

  Antennas a;
  Elements b;
  Elements c;
  int exponent = 0;
  std::vector<Index> edges;  // Group g is rows [edges[g], edges[g + 1]) of b and c.

 private:
  static constexpr int kZero = INT_MIN / 8;  // The exponent of zero.

  static int exponent_of(double peak) { return peak == 0 ? kZero : std::ilogb(peak); }

  template <class Matrix>
  static double poison(Matrix& m) {
    return (reals(m) * 0).sum();
  }

  template <class T>
  void copy_elements(const std::complex<T>* from, Index stride, double gain,
                     std::complex<double>* to) const {
    const Layout layout = layout_;
    for (Index n = 0; n < layout.elements; ++n) {
      to[n] = gain * std::complex<double>(from[stride * layout.element(n)]);
    }
  }

  double find_peaks(Elements& h, Eigen::ArrayXd& peaks) {
    row_peaks_ = reals(h).abs().rowwise().maxCoeff();
    for (Index g = 0; g < groups(); ++g) {
      peaks[g] = row_peaks_.segment(2 * edges[g], 2 * (edges[g + 1] - edges[g])).maxCoeff();
    }
    return peaks.maxCoeff();
  }

  void rescale() {
    const double b_peak = find_peaks(b, b_peaks_);
    const double c_peak = find_peaks(c, c_peaks_);
    const int direct = exponent_of(reals(a).abs().maxCoeff());
    if (b_peak > 0 && c_peak > 0 &&
        ((b_peaks_ / b_peak) * (c_peaks_ / c_peak)).maxCoeff() > 0x1p-100) {
      const int b_exponent = exponent_of(b_peak);
      const int c_exponent = exponent_of(c_peak);
      exponent = std::max(direct, b_exponent + c_exponent);
      balance(reals(b), reals(c), b_exponent, c_exponent);
    } else {
      // The strong groups of b meet weak groups of c. A factor may move from b to c within a
      // group without changing the link, so each group is balanced by itself.
      exponent = direct;
      for (Index g = 0; g < groups(); ++g) {
        exponent = std::max(exponent, exponent_of(b_peaks_[g]) + exponent_of(c_peaks_[g]));
      }
      if (exponent < kZero / 2) exponent = 0;
      for (Index g = 0; g < groups(); ++g) {
        const Index length = 2 * (edges[g + 1] - edges[g]);
        balance(reals(b).middleRows(2 * edges[g], length),
                reals(c).middleRows(2 * edges[g], length), exponent_of(b_peaks_[g]),
                exponent_of(c_peaks_[g]));
      }
    }
    shift_exponent(reals(a), -exponent);
  }

  // Gives both the same size, and divides their product by 2^exponent.
  template <class Block>
  void balance(Block b_part, Block c_part, int b_exponent, int c_exponent) const {
    if (b_exponent == kZero || c_exponent == kZero) {
      b_part.setZero();
      c_part.setZero();
      return;
    }
    const int b_shift = (c_exponent - b_exponent - exponent) / 2;
    shift_exponent(b_part, b_shift);
    shift_exponent(c_part, -exponent - b_shift);
  }

  Layout layout_;
  Index n_rx_, n_tx_;
  Eigen::ArrayXd row_peaks_, b_peaks_, c_peaks_;
};

}  // namespace bdris::detail
