// The smallest b within a wiring that draws given currents at given voltages, all rows at once.
//
// It minimises |b V - I|^2 + ridge^2 |b|^2. With A the matrix of those equations, that is the
// solution of least norm for [ridge I, A], and so Q inv(R^T) I for the QR factors of its transpose.
// Each entry of b is a row of that, and plane rotations take it into R along the elimination tree
// (George and Heath, 1980). The normal equations would drown the ridge in rounding.
#pragma once

#include "bdris/detail/linalg/reals.hpp"
#include "bdris/detail/surface/circuit.hpp"

namespace bdris::detail {

class LeastNorm {
 public:
  // For the rows of a wiring's elimination.
  LeastNorm(const std::vector<std::vector<Wire>>& rows, InterruptCheck& interrupt)
      : rows_(rows), interrupt_(interrupt) {}

  // For the n elements of a group, with r numbers each. Leaves the currents that b does not draw.
  BDRIS_NOINLINE void solve(Index first, Index n, Index r, const double* voltages, double* currents,
                            double* b) {
    first_ = first;
    r_ = r;
    starts_.assign(1, 0);
    for (Index e = 0; e < n; ++e) starts_.push_back(starts_.back() + r * width(e));
    factor_.assign(static_cast<std::size_t>(starts_.back()), 0);
    row_.assign(static_cast<std::size_t>(n * r), 0);
    rotations_.clear();
    entries_.clear();
    for (Index k = 0; k < n * r; ++k) factor_row(k / r, k % r)[k % r] = kRidge;
    for (Index e = n - 1; e >= 0; --e) {
      add_entry(e, {first + e, 2 * (first + e)}, voltages);
      for (const Wire& wire : rows_[first + e]) {
        if (wire.slot != CircuitProduct::kFilledIn) add_entry(e, wire, voltages);
      }
    }

    std::copy_n(currents, n * r, row_.data());
    for (Index e = n - 1; e >= 0; --e) {
      double* const z = gather(e);
      for (Index k = 0; k < r; ++k) {
        const double* const own = factor_row(e, k);
        z[k] /= own[k];
        add_scaled(-z[k], own + k + 1, z + k + 1, width(e) - k - 1);
      }
      scatter(e);
    }
    for (; !entries_.empty(); entries_.pop_back()) {
      double value = 0;
      for (; rotations_.size() > entries_.back().first_rotation; rotations_.pop_back()) {
        const auto [place, c, s] = rotations_.back();
        const double z = row_[place];
        row_[place] = c * z - s * value;
        value = s * z + c * value;
      }
      b[entries_.back().slot] = value;
    }
    for (Index k = 0; k < n * r; ++k) currents[k] = kRidge * row_[k];
  }

 private:
  // Well above the rounding of the currents, and small enough for the components that smooth waves
  // need.
  static constexpr double kRidge = 1e-13;

  struct Rotation {
    Index place;
    double cosine, sine;
  };
  struct Entry {
    Index slot;
    std::size_t first_rotation;
  };

  // An element's r rows of R have its own r columns, and then those of each end of its wires.
  [[nodiscard]] Index width(Index e) const {
    return r_ * static_cast<Index>(rows_[first_ + e].size() + 1);
  }
  double* factor_row(Index e, Index k) { return factor_.data() + starts_[e] + k * width(e); }

  // Visits those columns of the working row, with their place among the gathered ones.
  template <class Visit>
  void for_each_end(Index e, const Visit& visit) {
    Index place = 0;
    visit(row_.data() + e * r_, place);
    for (const Wire& wire : rows_[first_ + e])
      visit(row_.data() + (wire.earlier - first_) * r_, place += r_);
  }
  double* gather(Index e) {
    double* const x = gathered_.get(width(e));
    for_each_end(e, [&](const double* own, Index place) { std::copy_n(own, r_, x + place); });
    return x;
  }
  void scatter(Index e) {
    const double* const x = gathered_.get(width(e));
    for_each_end(e, [&](double* own, Index place) { std::copy_n(x + place, r_, own); });
  }

  void add_entry(Index e, Wire wire, const double* voltages) {
    const Index other = wire.earlier - first_;
    entries_.push_back({wire.slot, rotations_.size()});
    std::copy_n(voltages + other * r_, r_, row_.data() + e * r_);
    std::copy_n(voltages + e * r_, r_, row_.data() + other * r_);
    for (;; e = rows_[first_ + e].back().earlier - first_) {
      const Index size = width(e);
      double* const x = gather(e);
      for (Index k = 0; k < r_; ++k) {
        if (x[k] != 0) rotate(e * r_ + k, factor_row(e, k) + k, x + k, size - k);
      }
      scatter(e);
      interrupt_.count(r_ * size);
      if (std::all_of(x + r_, x + size, [](double z) { return z == 0; })) return;
    }
  }

  // Takes the first number of x into the diagonal of R.
  void rotate(Index place, double* own, double* x, Index size) {
    const double inverse = 1 / std::sqrt(*own * *own + *x * *x);
    const double c = *own * inverse;
    const double s = *x * inverse;
    rotations_.push_back({place, c, s});
    for (Index i = 0; i < size; ++i) {
      const double z = own[i];
      own[i] = c * z + s * x[i];
      x[i] = c * x[i] - s * z;
    }
    *x = 0;
  }

  const std::vector<std::vector<Wire>>& rows_;
  InterruptCheck& interrupt_;
  Index first_ = 0, r_ = 0;
  std::vector<Index> starts_;
  std::vector<double> factor_, row_;
  std::vector<Rotation> rotations_;
  std::vector<Entry> entries_;
  Scratch<double> gathered_;
};

}  // namespace bdris::detail
