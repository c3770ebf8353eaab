// Checks and factors the impedance matrix of elements that couple. _problem/coupling.py does the
// same for Python.
#pragma once

#include <mutex>

#include "bdris/detail/call/architecture.hpp"
#include "bdris/detail/linalg/reals.hpp"
#include "bdris/detail/linalg/spectrum.hpp"

namespace bdris::detail {

class CoupledElements {
 public:
  // The impedances are known to so much `rounding`.
  BDRIS_COLD CoupledElements(const Matrix<double>& given, double reference, double rounding)
      : z0(reference), n_(given.rows()), z_(n_, n_) {
    require(n_ > 0 && given.cols() == n_, "the coupling's impedances must be N x N");
    require(std::isfinite(z0) && z0 > 0, "z0 must be finite and > 0");
    double noise = 0;  // Row sums bound how far rounding and the asymmetry can move an eigenvalue.
    double skew = 0;
    for (Index i = 0; i < n_; ++i) {
      double sum = 0;
      double errors = 0;
      for (Index j = 0; j < n_; ++j) {
        z_(i, j) = (given(i, j) / 2.0 + given(j, i) / 2.0) / z0;
        const double size = std::abs(z_(i, j));
        const double own = std::abs(given(i, j) - given(j, i)) / z0;
        require(std::isfinite(size), "the coupling's impedances must be finite");
        sum += size;
        errors += rounding * size + own;
        peak_ = std::max(peak_, size);
        skew = std::max(skew, own);
      }
      largest_ = std::max(largest_, sum);
      noise = std::max(noise, errors);
    }
    require(skew <= 1e-4 * peak_,
            "the coupling's impedances are not symmetric, as a reciprocal array's are");
    if (!(1e-9 < largest_ && largest_ < 1e9)) {
      refuse("the coupling's impedances are about " + rounded(largest_ * z0) +
             " ohm, too far from its z0 of " + rounded(z0) + "; both must be in ohms");
    }
    roots_.resize(static_cast<std::size_t>(2 * n_ * n_));
    least_ = find_roots(Grouping::consecutive(n_, 0), 0, n_, roots_.data());
    if (least_ > noise) return;
    refuse("the real part of the coupling's impedances has the eigenvalue " + rounded(least_ * z0) +
           (least_ < -noise ? " ohm, so the array is not passive. Is it an S matrix?"
                            : " ohm, which is lost in rounding. Add the elements' loss resistance "
                              "to the diagonal"));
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
    const Index groups = length(edges) - 1;
    double* const own = m + (groups > 1 ? 4 : 2) * size;
    for (Index g = 0; groups > 1 && g < groups; ++g) find_roots(walk, edges[g], edges[g + 1], own);
    const double sensitivity = (1 + largest_) / std::sqrt(least_);
    made->view = {m, m + size, {m + 2 * size, m + 3 * size}, {own, own + size}, z0, sensitivity};
    return made;
  }

  // Of the resistances among some places. Adds the root to `out`, and its inverse N^2 further on.
  // Returns the least eigenvalue.
  double find_roots(const Grouping& walk, Index begin, Index end, double* out) const {
    const Index n = end - begin;
    AnyRows resistances(n, n);
    for (Index k = 0; k < n * n; ++k) {
      const double r = z_(walk.element(begin + k / n), walk.element(begin + k % n)).real();
      set_entry(resistances[k / n], k % n, {r, 0});
    }
    InterruptCheck unstoppable;
    Spectrum spectrum(unstoppable);
    spectrum.decompose(resistances.target(), n);
    std::vector<double> v(n);
    for (Index k = 0; k < n; ++k) {
      const double root = std::sqrt(std::max(spectrum.value(k), 1e-16 * peak_));
      for (Index i = 0; i < n; ++i) v[i] = entry(spectrum.vectors()[k], i).re;
      for (Index i = 0; i < n; ++i) {
        double* const row = out + (begin + i) * n_ + begin;
        add_scaled(v[i] * root, v.data(), row, n);
        add_scaled(v[i] / root, v.data(), row + n_ * n_, n);
      }
    }
    return spectrum.value(n - 1);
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
