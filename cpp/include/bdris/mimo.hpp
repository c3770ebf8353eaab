// solve_mimo on ideal blocks, for C++ programs. Everything outside bdris::detail is public.
#pragma once

#include "bdris/detail/call/solve_link.hpp"
#include "bdris/detail/mimo/solve_links.hpp"
#include "bdris/scattering.hpp"

namespace bdris {

struct MimoOptions {
  Eigen::Index group_size = 0;  // 0 is fully connected.
  double tx_power = 1;
  MimoMethod method = MimoMethod::ascent;
  std::optional<double> tol;  // By default as in Python, for the method and the precision.
  Eigen::Index max_iter = detail::kMaxIter;
  Eigen::VectorXd weights;  // If not empty, the rows are users with these weights.
};

template <class T>
struct MimoResult {
  Scattering<T> theta;
  Vector<T> precoder{};
  Vector<T> combiner{};  // Applied without a conjugate. With weights, it is for the weighted rows.
  Matrix<T> channel{};
  T power{};
  T upper_bound{};
  std::int64_t iterations{};
  bool converged{};
  Eigen::Matrix<T, Eigen::Dynamic, 1> user_power{};  // Of each row, without the weights.
  std::vector<double> history{};                     // If the Options ask for it.
};

namespace detail {

template <class T>
MimoResult<T> mimo_result(Found<T> found) {
  return {Access::wrap(std::move(found.theta)),
          found.precoder,
          found.combiner,
          found.channel,
          found.value,
          found.bound,
          found.iterations,
          found.converged,
          found.user_value,
          std::move(found.history)};
}

}  // namespace detail

// For h_ri (Nr x N), h_it (N x Nt) and h_rt (Nr x Nt, or empty for no direct link). Throws
// std::invalid_argument on bad input.
template <class T>
MimoResult<T> solve_mimo(const Matrix<T>& h_ri, const Matrix<T>& h_it, const Matrix<T>& h_rt = {},
                         const MimoOptions& options = {}) {
  // Without the search, a program compiles much sooner.
  static constexpr detail::ObjectiveKind kPower{"power", {}, nullptr, true};
  static constexpr detail::Solvers<T> kAscent{{}, {}, detail::ascent_kernel<T>, {}, {}};
  const detail::Channels<T> link = detail::channels_of(h_ri, h_it, h_rt);
  const Options all{options.tx_power, 0, options.tol, options.max_iter, options.method,
                    options.weights};
  const auto surface = detail::ideal_surface(link, options.group_size);
  return detail::mimo_result(detail::LinkCall<T>(kAscent, link, {&kPower, all}).solve(surface));
}

}  // namespace bdris
