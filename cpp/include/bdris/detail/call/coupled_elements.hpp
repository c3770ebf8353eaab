// Checks and factors the impedance matrix of elements that couple. _problem/coupling.py does the
// same for Python.
#pragma once

#include <mutex>

#include "bdris/detail/call/architecture.hpp"
#include "bdris/detail/call/passive.hpp"
#include "bdris/detail/surface/roots.hpp"

namespace bdris::detail {

class CoupledElements {
 public:
  // The impedances are known to so much `rounding`.
  BDRIS_COLD CoupledElements(const Matrix<double>& given, double reference, double rounding)
      : z0(reference), n_(given.rows()) {
    require(n_ > 0 && given.cols() == n_, "the coupling's impedances must be N x N");
    require(std::isfinite(z0) && z0 > 0, "z0 must be finite and > 0");
    const Skew skew = factor(given / z0);
    // Row sums bound how far rounding and the asymmetry can move an eigenvalue.
    const double noise = rounding * largest_;
    if (least_ < skew.row_sum - noise || skew.entry > 1e-4 * peak_)
      factor(passive_impedances(given / z0));
    if (least_ > noise) return;
    refuse("the real part of the coupling's impedances has the eigenvalue " + rounded(least_ * z0) +
           " ohm, which is lost in rounding. Add the elements' loss resistance to the diagonal");
  }

  // A loop of calls repeats its groups, so the last ones are kept.
  BDRIS_COLD std::shared_ptr<const Impedances> impedances(const Grouping& walk) {
    if (walk.n != n_) {
      refuse("the channels have " + std::to_string(walk.n) + " elements, but the coupling has " +
             std::to_string(n_));
    }
    const std::vector<Index> edges = edges_of(walk.layout());
    const std::scoped_lock lock(mutex_);
    if (!last_ || last_->edges != edges || last_->order != walk.order) last_ = make(walk, edges);
    return {last_, &last_->view};
  }

  const double z0;

 private:
  struct Made {
    std::vector<Index> edges, order;
    std::vector<double> matrices;
    Impedances view;
  };

  // The symmetric part of these impedances.
  BDRIS_COLD Skew factor(Matrix<double> z) {
    z_ = std::move(z);
    peak_ = largest_ = 0;
    for (Index i = 0; i < n_; ++i) {
      double sum = 0;
      for (Index j = 0; j < n_; ++j) {
        const double size = std::abs(z_(i, j));
        require(std::isfinite(size), "the coupling's impedances must be finite");
        sum += size;
        peak_ = std::max(peak_, size);
      }
      largest_ = std::max(largest_, sum);
    }
    if (!(1e-9 < largest_ && largest_ < 1e9)) {
      refuse("the coupling's impedances are about " + rounded(largest_ * z0) +
             " ohm, too far from its z0 of " + rounded(z0) + "; both must be in ohms");
    }
    const Skew skew = symmetrise(z_);
    roots_.assign(static_cast<std::size_t>(2 * n_ * n_), 0);
    const Eigen::MatrixXd resistances = z_.real();
    InterruptCheck unstoppable;
    least_ = add_roots(resistances.data(), n_, 0, n_, roots_.data(), unstoppable);
    return skew;
  }

  [[nodiscard]] std::shared_ptr<Made> make(const Grouping& walk,
                                           const std::vector<Index>& edges) const {
    const Index size = n_ * n_;
    auto made = std::make_shared<Made>(Made{edges, walk.order, std::vector<double>(6 * size), {}});
    double* const m = made->matrices.data();
    for (Index k = 0; k < size; ++k) {
      const Index i = walk.element(k / n_);
      const Index j = walk.element(k % n_);
      m[k] = z_(i, j).real();
      m[size + k] = z_(i, j).imag();
      m[2 * size + k] = roots_[i * n_ + j];
      m[3 * size + k] = roots_[size + i * n_ + j];
    }
    InterruptCheck unstoppable;
    made->view = with_groups(m, walk.layout(), z0, (1 + largest_) / std::sqrt(least_), unstoppable);
    return made;
  }

  Index n_;
  Matrix<double> z_;           // In units of z0, like all that follows.
  std::vector<double> roots_;  // Of its real part, and then the inverse.
  double peak_ = 0;            // Its largest entry.
  double largest_ = 0;         // Of its row sums.
  double least_ = 0;           // Of the eigenvalues of its real part.
  std::mutex mutex_;
  std::shared_ptr<Made> last_;
};

}  // namespace bdris::detail
