// Top eigenpairs at any size: Lanczos estimates one from below, and a Cholesky factor proves it.
#pragma once

#include "bdris/detail/linalg/cholesky.hpp"
#include "bdris/detail/linalg/tridiagonal.hpp"

namespace bdris::detail {

class Lanczos {
 public:
  explicit Lanczos(InterruptCheck& interrupt) : interrupt_(interrupt) {}

  // The largest diagonal entry of h must show its scale. Entries of the vector stay zero where
  // `start` and the rows of h are.
  Eigenpair<kAny> estimate(const Hermitian<kAny>& h, const Beam<kAny>& start, Goal goal = {}) {
    const auto times = [&](const Beam<kAny>& z, Beam<kAny>& out) {
      multiply(h, z, out, interrupt_);
    };
    return estimate(times, largest_diagonal(h), start, goal);
  }

  // Of the sum of z z^H over the rows z, which is never formed.
  Eigenpair<kAny> estimate_gram(const AnyRows& m, const Beam<kAny>& start) {
    Quad trace{};
    for (Index row = 0; row < m.count(); ++row) {
      for (Index p = 0; p < m.packs(); ++p) trace += abs2(m[row][p]);
    }
    Beam<kAny> along(m.count());
    const auto times = [&](const Beam<kAny>& z, Beam<kAny>& out) {
      interrupt_.count(2 * m.count() * m.width());
      project(m, z, along, m.count(), interrupt_);
      combine(m, along, out, m.count(), interrupt_);
    };
    return estimate(times, sum_lanes(trace), start, {});
  }

  // Of a matrix of about this scale, which times(z, out) multiplies by.
  template <class Times>
  Eigenpair<kAny> estimate(const Times& times, double scale, const Beam<kAny>& start, Goal goal) {
    const auto call = [](const void* own, const Beam<kAny>& z, Beam<kAny>& out) {
      (*static_cast<const Times*>(own))(z, out);
    };
    return iterate(call, &times, scale, start, goal);
  }

  // Raises the value to a u that no eigenvalue exceeds: one for which u I - h has a Cholesky
  // factor. A failed factoring gives a vector that reaches u, and Lanczos goes on from there.
  void prove(const Hermitian<kAny>& h, Eigenpair<kAny>& top) {
    const double scale = largest_diagonal(h);
    if (scale < kSmallest) return;
    const double rounding = static_cast<double>(h.count() + 8) * 0x1p-52;
    for (double margin = rounding;; margin *= 2) {  // NOLINT(bugprone-float-loop-counter)
      const double u = std::max(top.value, scale) * (1 + margin);
      work_.resize(h.count(), h.count());
      copy_scaled(h.source(), h.count(), -1, work_.target(), interrupt_);
      add_to_diagonal(work_.target(), h.count(), u);
      const Index pivots = cholesky(work_, interrupt_);
      if (pivots == h.count()) {
        top.value = u * (1 + rounding);
        return;
      }
      const Beam<kAny> restart = failing_direction(work_, pivots);
      const bool usable = std::isfinite(restart.squared_norm());
      Eigenpair<kAny> next = estimate(h, usable ? restart : top.vector, {rounding});
      if (next.value > top.value) top = std::move(next);
    }
  }

 private:
  static constexpr double kSmallest = 1e-280;

  static double largest_diagonal(const Hermitian<kAny>& h) {
    double largest = 0;
    for (Index i = 0; i < h.count(); ++i) largest = std::max(largest, entry(h[i], i).re);
    return largest;
  }

  // The basis fills `work_`.
  BDRIS_NOINLINE Eigenpair<kAny> iterate(void (*times)(const void*, const Beam<kAny>&, Beam<kAny>&),
                                         const void* matrix, double scale, const Beam<kAny>& start,
                                         Goal goal) {
    const Index n = start.packs() * kQuad;
    Eigenpair<kAny> top{static_cast<double>(n) * scale, start};
    Beam<kAny>& z = top.vector;
    z.normalise();
    if (scale < kSmallest) return top;
    next_.resize(n);
    excess_.resize(n);
    along_.resize(n);
    t_.clear();
    // The basis loses that only as the residual nears the rounding, or as it fills the space.
    const bool keeps_orthogonal = goal.accuracy < 1e-6 || n < 96;
    double before = 0;
    double highest = 0;
    Index size = 0;
    while (true) {
      interrupt_.count(4 * n * (n + size));
      add_to_basis(z, size++, n);
      times(matrix, z, next_);
      next_.set(1 / scale, next_.data());
      const double diagonal = inner(z, next_).re;
      t_.append(diagonal, before);
      highest = std::max(highest, diagonal);
      next_.add(-diagonal, z.data());
      if (size > 1) next_.add(-before, work_[size - 2]);
      if (keeps_orthogonal) orthogonalise(size);
      before = std::sqrt(next_.squared_norm());

      const bool exhausted =
          size == n || highest * scale >= goal.enough || before <= goal.accuracy * highest + 1e-30;
      if (exhausted || (size % 6 == 0 && size + 4 < n)) {
        top.value = t_.top();
        if (exhausted || before * t_.vector(size - 1) <= goal.accuracy * top.value ||
            top.value * scale >= goal.enough)
          break;
      }
      z.set(1 / before, next_.data());
    }
    along_.clear();
    for (Index k = 0; k < size; ++k) set_entry(along_.data(), k, {t_.vector(k), 0});
    combine(work_, along_, z, size, interrupt_);
    z.normalise();
    z.settle_phase();
    top.value *= scale;
    return top;
  }

  // The products take four rows at a time, so the spare ones are zero.
  void add_to_basis(const Beam<kAny>& z, Index row, Index n) {
    if (row == 0) work_.resize(std::min<Index>(n, 64), n);
    if (row == work_.count()) {  // Few searches get this far.
      AnyRows more(std::min(n, 2 * row), n);
      copy_scaled(work_, 1, more.target());
      work_ = std::move(more);
    }
    if (row % 4 == 0) std::fill(work_[row], work_[row + 4], Entries{});
    std::copy_n(z.data(), z.packs(), work_[row]);
  }

  // Removes what rounding left of the basis in `next_`.
  void orthogonalise(Index size) {
    project(work_, next_, along_, size, interrupt_);
    combine(work_, along_, excess_, size, interrupt_);
    next_.add(-1, excess_.data());
  }

  InterruptCheck& interrupt_;
  AnyRows work_;
  Beam<kAny> next_, along_, excess_;
  Tridiagonal t_;
};

}  // namespace bdris::detail
