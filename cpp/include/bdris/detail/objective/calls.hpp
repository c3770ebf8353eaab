// The calls of a caller's objective and constraints. Each of their values is a row, with its
// gradient and its swing in the units of the search.
#pragma once

#include <limits>

#include "bdris/detail/linalg/exponents.hpp"
#include "bdris/detail/search/lagrangian.hpp"

namespace bdris::detail {

class Calls {
 public:
  using Number = std::complex<double>;

  // The values and the swings go to `out`.
  BDRIS_COLD Calls(BandSizes sizes, const Terms& terms, Lagrangian& out)
      : in_h(sizes.tones * sizes.n_rx * sizes.n_tx),
        in_w(sizes.tones * sizes.n_tx * terms.streams),
        given(out.rows),
        sizes_(sizes),
        terms_(terms),
        out_(out),
        point_(in_h + in_w),
        last_(point_),
        by_h_(out.rows * in_h),
        by_w_(out.rows * in_w),
        sizes_now_(in_h + in_w),
        first_sizes_(in_h + in_w),
        are_due_(terms.values.count) {}

  // For a link whose channel is 2^exponent times H.
  void begin(int exponent) {
    exponent_ = exponent;
    shift_ = kZeroExponent;
    has_first_sizes_ = is_known_ = false;
  }

  // In the caller's unit, for the next call.
  Number* precoder() { return point_.data() + in_h; }

  // False if a function refuses the point, or gives a gradient that is not finite. Rounds come back
  // to the same point, and that takes no call.
  bool call_at(const PerSubcarrier& h) {
    Number* z = point_.data();
    for_each_entry(sizes_,
                   [&](Index s, Index i, Index j) { *z++ = narrow<double>(entry(h[s][i], j)); });
    shift_all(point_.data(), in_h, exponent_);
    const auto is_same = [](Number one, Number other) {
      return length(one - other) <= 1e-15 * length(one);
    };
    if (is_known_ && std::equal(point_.data(), point_.data() + in_h + in_w, last_.data(), is_same))
      return true;
    is_known_ = has_sizes_ = false;
    std::fill_n(given.data(), out_.rows, std::numeric_limits<double>::quiet_NaN());
    for (Index function = 0, row = 0; function < terms_.values.count; ++function) {
      are_due_[function] = !call(function, row, false);
      if (!std::isfinite(given[row])) return false;
      const Index end = row + terms_.values.each[function];
      if (function == 0 && shift_ == kZeroExponent && given[0] != 0)
        shift_ = exponent_of(given[0]) / 200 * 200;
      for (; row < end; ++row) {
        out_.values[row] = function == 0 ? std::ldexp(given[row], -shift()) : given[row];
        if (!std::isfinite(out_.values[row]) || !(are_due_[function] || take_gradient(row)))
          return false;
      }
    }
    if (out_.rows > 1) last_ = point_;
    is_known_ = out_.rows > 1;
    return true;
  }

  // The last point lacks gradients, which only differences can give.
  [[nodiscard]] bool is_due() const {
    return std::count(are_due_.data(), are_due_.data() + are_due_.size(), true) > 0;
  }

  // False if they are not finite.
  bool take_differences() {
    bool are_finite = true;
    for (Index function = 0, row = 0; function < terms_.values.count; ++function) {
      const bool is_due = std::exchange(are_due_[function], false);
      if (is_due) call(function, row, true);
      for (const Index end = row + terms_.values.each[function]; row < end; ++row)
        are_finite &= !is_due || take_gradient(row);
    }
    is_known_ &= are_finite;
    return are_finite;
  }

  // The G of dF = 2 Re tr(G^H dH), and dF/dRe + j dF/dIm in the caller's W.
  Number* by_h(Index row) { return by_h_.data() + row * in_h; }
  Number* by_w(Index row) { return by_w_.data() + row * in_w; }

  // The exponent of the objective's unit, which keeps its square in range.
  [[nodiscard]] int shift() const { return shift_ == kZeroExponent ? 0 : shift_; }

  const Index in_h, in_w;  // The numbers in each.
  Reals given;             // The values in the caller's units. NaN for those not asked for.

 private:
  static double length(Number z) { return std::abs(z.real()) + std::abs(z.imag()); }

  // Multiplies by 2^by, in two halves that are both in range.
  static void shift_all(Number* z, Index count, int by) {
    const double one = std::ldexp(1.0, by / 2);
    const double other = std::ldexp(1.0, by - by / 2);
    for (Index i = 0; i < count; ++i) z[i] = z[i] * one * other;
  }

  // True if gradients came.
  bool call(Index function, Index row, bool is_for_differences) {
    FunctionCall call{function,           point_.data(), given.data() + row, {by_h(row), by_w(row)},
                      is_for_differences, false};
    if (!terms_.function(terms_.context, call)) throw Stopped{};
    return call.has_gradient;
  }

  // The swing is |gradient| |point|, entry by entry. False if it is not finite.
  bool take_gradient(Index row) {
    const int own = row < terms_.values.each[0] ? shift() : 0;
    shift_all(by_h(row), in_h, exponent_ - own - 1);
    shift_all(by_w(row), in_w, -own);
    if (!std::exchange(has_sizes_, true)) find_sizes();
    double swing = 0;
    for (Index i = 0; i < in_h; ++i) swing += length(by_h(row)[i]) * sizes_now_[i];
    for (Index i = 0; i < in_w; ++i) swing += length(by_w(row)[i]) * sizes_now_[in_h + i];
    out_.swings[row] = swing;
    has_first_sizes_ |= swing > std::numeric_limits<double>::min() && std::isfinite(swing);
    return std::isfinite(swing);
  }

  // No entry counts as smaller than it was at the first point with a gradient, where W is measured
  // beside its largest entry. Else an entry that goes to a null would take the swing with it, and
  // the climb would chase that null down to underflow.
  void find_sizes() {
    double largest = 1e-300;
    for (Index i = 0; i < in_w; ++i) largest = std::max(largest, length(precoder()[i]));
    for (Index i = 0; i < in_h + in_w; ++i) {
      const double now = std::ldexp(length(point_[i]), i < in_h ? -exponent_ : 0);
      const double unit = i < in_h ? 1 : largest;
      if (!has_first_sizes_) first_sizes_[i] = now / unit;
      sizes_now_[i] = std::max(now, first_sizes_[i] * unit);
    }
  }

  BandSizes sizes_;
  Terms terms_;
  Lagrangian& out_;
  Values<Number, kAny> point_, last_, by_h_, by_w_;
  Reals sizes_now_, first_sizes_;
  Values<bool, kAny> are_due_;  // For each function.
  int exponent_ = 0;
  int shift_ = 0;
  bool has_sizes_ = false, has_first_sizes_ = false;
  bool is_known_ = false;  // The replies at `last_`.
};

}  // namespace bdris::detail
