// One end of a link, as its groups see it: P_g = B_g B_g^H at the receiver, and C_g^H C_g at the
// transmitter. A beam z reaches group g with the strength z^H P_g z.
#pragma once

#include "bdris/detail/mimo/link.hpp"

namespace bdris::detail {

template <int K>
class Side {
 public:
  // `h` and `edges` must outlive the side.
  Side(const typename Link<K>::Elements& h, const std::vector<Index>& edges, bool conjugate)
      : h_(h), edges_(edges), groups_(static_cast<Index>(edges.size()) - 1), conjugate_(conjugate) {
    // With many antennas and small groups, the P_g would cost more than the channel itself.
    keeps_grams_ = K != Eigen::Dynamic || groups_ == 1 || h.cols() * groups_ <= 8 * h.rows();
    if (keeps_grams_) grams_.resize(h.cols() * h.cols(), groups_);
    traces.resize(groups_);
  }

  // Reads the channel again.
  void refresh() {
    total.setZero(h_.cols(), h_.cols());
    for (Index g = 0; g < groups_; ++g) {
      const auto rows = h_.middleRows(edges_[g], edges_[g + 1] - edges_[g]);
      if (keeps_grams()) {
        const Hermitian<K> p = gram<K>(rows, conjugate_);
        grams_.col(g) = Eigen::Map<const Flat>(p.data(), p.size());
        traces[g] = p.trace();
        total += p;
      } else {
        traces[g] = rows.squaredNorm();
      }
    }
    if (!keeps_grams()) total = gram<K>(h_, conjugate_);
  }

  // The strengths, raised by their rounding error so that ratios of them are always safe.
  BDRIS_INLINE void strengths(const Beam<K>& z, Eigen::ArrayXd& out) const {
    if (keeps_grams()) {
      const Hermitian<K> zz = outer<K>(z);
      const Eigen::Map<const Flat> flat(zz.data(), zz.size());
      for (Index g = 0; g < groups_; ++g) out[g] = guarded(grams_.col(g).dot(flat), g);
    } else if constexpr (K == Eigen::Dynamic) {
      const Eigen::VectorXcd y = at_elements(z);
      for (Index g = 0; g < groups_; ++g) {
        out[g] = guarded(y.segment(edges_[g], edges_[g + 1] - edges_[g]).squaredNorm(), g);
      }
    }
  }

  // sum_g l_g P_g
  [[nodiscard]] BDRIS_INLINE Hermitian<K> weighted(const Eigen::ArrayXd& l) const {
    if constexpr (K == Eigen::Dynamic) {
      if (!keeps_grams())
        return gram<K>(Eigen::MatrixXcd(per_element(l).cwiseSqrt().asDiagonal() * h_), conjugate_);
    }
    Flat sum = grams_.col(0) * l[0];
    for (Index g = 1; g < groups_; ++g) sum += grams_.col(g) * l[g];
    return Eigen::Map<const Hermitian<K>>(sum.data(), h_.cols(), h_.cols());
  }

  // sum_g l_g P_g z
  [[nodiscard]] BDRIS_INLINE Beam<K> pull(const Eigen::ArrayXd& l, const Beam<K>& z) const {
    if constexpr (K == Eigen::Dynamic) {
      if (!keeps_grams()) {
        const Eigen::VectorXcd y = per_element(l).cwiseProduct(at_elements(z).conjugate());
        return to_beam<K>(Eigen::VectorXcd(h_.transpose() * y), conjugate_);
      }
    }
    return unpack<K>(weighted(l)) * z;
  }

  // The beam's channel to each element: g B at the receiver, and C w at the transmitter.
  [[nodiscard]] Eigen::VectorXcd at_elements(const Beam<K>& z) const {
    return h_ * to_complex<K>(z, !conjugate_);
  }

  Hermitian<K> total;     // sum_g P_g
  Eigen::ArrayXd traces;  // Of each P_g.

 private:
  static constexpr int kFlat = K == Eigen::Dynamic ? K : K * K;
  using Flat = Eigen::Matrix<double, kFlat, 1>;

  [[nodiscard]] bool keeps_grams() const { return K != Eigen::Dynamic || keeps_grams_; }

  [[nodiscard]] BDRIS_INLINE double guarded(double strength, Index g) const {
    return std::max(strength, 1e-15 * traces[g] + 1e-150);
  }

  [[nodiscard]] Eigen::VectorXd per_element(const Eigen::ArrayXd& l) const {
    Eigen::VectorXd spread(h_.rows());
    for (Index g = 0; g < groups_; ++g)
      spread.segment(edges_[g], edges_[g + 1] - edges_[g]).setConstant(l[g]);
    return spread;
  }

  const typename Link<K>::Elements& h_;
  const std::vector<Index>& edges_;
  Index groups_;
  bool conjugate_;
  bool keeps_grams_;
  Eigen::Matrix<double, kFlat, Eigen::Dynamic> grams_;
};

}  // namespace bdris::detail
