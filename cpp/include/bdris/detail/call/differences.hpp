// Central differences of a caller's function: in place of its gradient, or as a check on it.
// _problem/differences.py does the same for Python.
#pragma once

#include <functional>

#include "bdris/detail/call/matrices.hpp"
#include "bdris/detail/linalg/beam.hpp"

namespace bdris::detail {

// H and perhaps W, each with its subcarriers one under the other.
using Arguments = std::vector<RowMajor<double>>;

struct Reply {
  Eigen::ArrayXd values;      // None if the point is refused.
  Arguments gradients{};      // One for each argument, or none. Those of the values are stacked.
  double rounding = 0x1p-52;  // Of the values.
};

class Differences {
 public:
  Differences(std::string function_name, std::function<Reply(const Arguments&)> function,
              Index tones)
      : name(std::move(function_name)), function_(std::move(function)), tones_(tones) {}

  // The values are finite, and always as many.
  BDRIS_NOINLINE Reply ask(const Arguments& point) {
    Reply reply = function_(point);
    rounding_ = std::max(rounding_, reply.rounding);
    if ((reply.values == kInfinity).any())
      refuse(name + " returned +inf; only -inf and NaN refuse a point");
    if (reply.values.size() == 0) refuse(name + " must return a value");
    if (!reply.values.allFinite()) return {};
    if (count == 0) count = reply.values.size();
    if (reply.values.size() != count) refuse(name + " must always return as many values");
    return reply;
  }

  // Beside a point that is refused, the difference is one-sided.
  BDRIS_COLD Arguments gradients(const Arguments& point) {
    Arguments all;
    for (Index part = 0; part < length(point); ++part) {
      const std::vector<double> sizes = scales(point[part]);
      RowMajor<double> move = RowMajor<double>::Zero(point[part].rows(), point[part].cols());
      all.push_back(RowMajor<double>::Zero(count * move.rows(), move.cols()));
      for (Index i = 0; i < 2 * move.size(); ++i) {
        double step = as_reals(move.data())[i] = sizes[i / 2] * std::cbrt(rounding_);
        Eigen::ArrayXd ahead = beside(point, part, move, 1);
        Eigen::ArrayXd behind = beside(point, part, move, -1);
        as_reals(move.data())[i] = 0;
        if (ahead.size() == behind.size()) {
          step *= 2;
        } else {
          (ahead.size() == 0 ? ahead : behind) = ask(point).values;
        }
        for (Index row = 0; row < std::min(ahead.size(), behind.size()); ++row)
          as_reals(all[part].data())[2 * move.size() * row + i] = (ahead[row] - behind[row]) / step;
      }
    }
    return all;
  }

  // True if the function's own gradients are right, an error if one is wrong, and false if
  // differences cannot tell. It looks a little beside the point, which may be real or on a kink.
  BDRIS_COLD bool check(Arguments point) {
    for (Index part = 0; part < length(point); ++part) {
      const double norm = point[part].norm();
      point[part] += 0.05 * direction(point[part]);
      if (part > 0 && norm > 0) point[part] *= norm / point[part].norm();  // W keeps its power.
    }
    const Reply reply = ask(point);
    bool is_settled = has_finite_gradients(reply);
    for (Index part = 0; part < length(point) && has_finite_gradients(reply); ++part)
      is_settled &= are_right(point, part, reply);
    return is_settled;
  }

  static bool has_finite_gradients(const Reply& reply) {
    const auto is_finite = [](const RowMajor<double>& m) { return m.allFinite(); };
    return !reply.gradients.empty() &&
           std::all_of(reply.gradients.begin(), reply.gradients.end(), is_finite);
  }

  const std::string name;
  Index count = 0;  // Of its values, once it has had any.

 private:
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();
  static constexpr int kDirections = 4;
  using Slopes = Eigen::Array<double, kDirections, 1, Eigen::DontAlign>;

  Eigen::ArrayXd beside(Arguments point, Index part, const RowMajor<double>& move, double factor) {
    point[part] += factor * move;
    return ask(point).values;
  }

  // The size that each entry has by its row and its column, since those of a channel differ.
  [[nodiscard]] std::vector<double> scales(const RowMajor<double>& x) const {
    const Index rows = x.rows() / tones_;
    std::vector<double> by_row(x.rows()), by_column(tones_ * x.cols()), sizes;
    const auto column = [&](Index k) { return k / x.cols() / rows * x.cols() + k % x.cols(); };
    double whole = 0;
    for (Index k = 0; k < x.size(); ++k) {
      const double size = std::abs(x.data()[k]);
      by_row[k / x.cols()] += size / static_cast<double>(x.cols());
      by_column[column(k)] += size / static_cast<double>(rows);
      whole += size / static_cast<double>(x.size());
    }
    for (Index k = 0; k < x.size(); ++k) {
      const double own = by_row[k / x.cols()] / whole * by_column[column(k)];
      sizes.push_back(whole > 1e-300 ? std::max(own, 1e-3 * whole) : 1);
    }
    return sizes;
  }

  RowMajor<double> direction(const RowMajor<double>& x) {
    RowMajor<double> out = x;
    const std::vector<double> sizes = scales(x);
    for (Index k = 0; k < x.size(); ++k)
      out.data()[k] = narrow<double>(scaled(random_.complex(), 3.5 * sizes[k]));
    return out;
  }

  // With the gradient as it is, or conjugated, or transposed on each subcarrier.
  static Slopes slopes(const RowMajor<double>& gradient, const Arguments& directions,
                       bool conjugates = false, bool transposes = false) {
    Slopes all = Slopes::Zero();
    const Index n = gradient.cols();
    for (Index k = 0; k < gradient.size(); ++k) {
      const Index i = k / n;
      const auto g = transposes ? gradient(i - i % n + k % n, i % n) : gradient.data()[k];
      for (int d = 0; d < kDirections; ++d)
        all[d] += ((conjugates ? g : std::conj(g)) * directions[d].data()[k]).real();
    }
    return all;
  }

  static double most(const Slopes& values) { return values.abs().maxCoeff(); }

  bool are_right(const Arguments& point, Index part, const Reply& reply) {
    constexpr double kSteps[] = {1e-5, 1e-3};  // For a function that bends, and for a noisy one.
    Arguments directions;
    std::vector<Eigen::ArrayXd> ends;
    for (int d = 0; d < kDirections; ++d) {
      directions.push_back(direction(point[part]));
      for (const double step : {kSteps[0], -kSteps[0], kSteps[1], -kSteps[1]}) {
        if (ends.emplace_back(beside(point, part, directions[d], step)).size() == 0) return false;
      }
    }
    Index right = 0;
    for (Index row = 0, each = point[part].rows(); row < count; ++row) {
      const RowMajor<double> gradient = reply.gradients[part].middleRows(row * each, each);
      const Slopes promised = slopes(gradient, directions);
      const double value = reply.values[row];
      Slopes found, bends;
      bool may_be_right = false;
      bool is_right = false;
      for (int k = 0; k < 2; ++k) {
        for (int d = 0; d < kDirections; ++d) {
          const double ahead = ends[4 * d + 2 * k][row];
          const double behind = ends[4 * d + 2 * k + 1][row];
          found[d] = (ahead - behind) / (2 * kSteps[k]);
          bends[d] = (ahead - value) + (behind - value);
        }
        const double doubt = 2 * (most(bends) + 2 * rounding_ * std::abs(value)) / kSteps[k];
        const double size = std::max(most(found), most(promised));
        if (most(found - promised) > 5e-3 * size + doubt) continue;
        may_be_right = true;
        is_right |= doubt < 0.1 * size;
      }
      right += is_right ? 1 : 0;
      if (may_be_right) continue;
      refuse(name + "'s gradient in " + (part == 0 ? "H" : "W") +
             " disagrees with its differences" + how_wrong(gradient, directions, found) +
             ". It must be dF/dRe + j dF/dIm, as 2 H is for the squared norm of H");
    }
    return right == count;
  }

  [[nodiscard]] std::string how_wrong(const RowMajor<double>& gradient, const Arguments& directions,
                                      const Slopes& found) const {
    const bool is_square = gradient.rows() == tones_ * gradient.cols();
    for (int form = 0; form < (is_square ? 4 : 2); ++form) {
      const Slopes promised = slopes(gradient, directions, form % 2 == 1, form > 1);
      const double ratio = (promised * found).sum() / found.square().sum();
      if (!(most(promised - ratio * found) < 0.02 * most(promised))) continue;
      std::string faults = form > 1 ? " and transposed" : "";
      if (form % 2 == 1) faults += " and conjugated";
      if (std::abs(ratio - 1) > 0.02) faults += " and multiplied by " + rounded(ratio);
      if (!faults.empty()) return ": it looks" + faults.substr(4);
    }
    return "";
  }

  std::function<Reply(const Arguments&)> function_;
  Index tones_;
  double rounding_ = 0;
  RandomGenerator random_;
};

}  // namespace bdris::detail
