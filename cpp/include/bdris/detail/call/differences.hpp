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
  double value;
  Arguments gradients{};      // One for each argument, or none.
  double rounding = 0x1p-52;  // Of the value.
};

class Differences {
 public:
  Differences(std::function<Reply(const Arguments&)> function, Index tones)
      : function_(std::move(function)), tones_(tones) {}

  // The value is finite or -inf.
  BDRIS_NOINLINE Reply ask(const Arguments& point) {
    Reply reply = function_(point);
    rounding_ = std::max(rounding_, reply.rounding);
    require(reply.value != kInfinity, "the objective returned +inf, so it has no maximum");
    if (!std::isfinite(reply.value)) reply = {-kInfinity};
    return reply;
  }

  // Beside -inf the difference is one-sided.
  BDRIS_COLD Arguments gradients(const Arguments& point) {
    Arguments all = point;
    for (Index part = 0; part < length(point); ++part) {
      const std::vector<double> sizes = scales(point[part]);
      RowMajor<double> move = RowMajor<double>::Zero(point[part].rows(), point[part].cols());
      for (Index i = 0; i < 2 * move.size(); ++i) {
        const double step = as_reals(move.data())[i] = sizes[i / 2] * std::cbrt(rounding_);
        const double ahead = beside(point, part, move, 1);
        const double behind = beside(point, part, move, -1);
        as_reals(move.data())[i] = 0;
        double rise = (ahead - behind) / 2;
        if (std::isinf(rise))
          rise = rise > 0 ? ahead - ask(point).value : ask(point).value - behind;
        as_reals(all[part].data())[i] = std::isfinite(rise) ? rise / step : 0;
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
      is_settled &= is_right(point, part, reply);
    return is_settled;
  }

  static bool has_finite_gradients(const Reply& reply) {
    const auto is_finite = [](const RowMajor<double>& m) { return m.allFinite(); };
    return !reply.gradients.empty() &&
           std::all_of(reply.gradients.begin(), reply.gradients.end(), is_finite);
  }

 private:
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();
  static constexpr int kDirections = 4;
  using Slopes = Eigen::Array<double, kDirections, 1, Eigen::DontAlign>;

  double beside(Arguments point, Index part, const RowMajor<double>& move, double factor) {
    point[part] += factor * move;
    return ask(point).value;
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

  bool is_right(const Arguments& point, Index part, const Reply& reply) {
    Arguments directions;
    for (int d = 0; d < kDirections; ++d) directions.push_back(direction(point[part]));
    const Slopes promised = slopes(reply.gradients[part], directions);
    Slopes found, bends;
    bool may_be_right = false;
    for (const double step : {1e-5, 1e-3}) {  // For a function that bends, and for a noisy one.
      for (int d = 0; d < kDirections; ++d) {
        const double ahead = beside(point, part, directions[d], step);
        const double behind = beside(point, part, directions[d], -step);
        if (!std::isfinite(ahead + behind)) return false;
        found[d] = (ahead - behind) / (2 * step);
        bends[d] = (ahead - reply.value) + (behind - reply.value);
      }
      const double doubt = 2 * (most(bends) + 2 * rounding_ * std::abs(reply.value)) / step;
      const double size = std::max(most(found), most(promised));
      if (most(found - promised) > 5e-3 * size + doubt) continue;
      if (doubt < 0.1 * size) return true;
      may_be_right = true;
    }
    if (may_be_right) return false;
    refuse(std::string("the objective's gradient in ") + (part == 0 ? "H" : "W") +
           " disagrees with its differences" + how_wrong(reply.gradients[part], directions, found) +
           ". It must be dF/dRe + j dF/dIm, as 2 H is for the squared norm of H");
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
