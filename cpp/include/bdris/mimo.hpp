// solve_mimo for C++ programs. Everything outside bdris::detail is public.
#pragma once

#include <optional>

#include "bdris/detail/mimo/defaults.hpp"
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
};

// For h_ri (Nr x N), h_it (N x Nt) and h_rt (Nr x Nt, or empty for no direct link). Throws
// std::invalid_argument on bad input.
template <class T>
MimoResult<T> solve_mimo(const Matrix<T>& h_ri, const Matrix<T>& h_it, const Matrix<T>& h_rt = {},
                         const MimoOptions& options = {}) {
  using detail::Access;
  using detail::require;
  using RowMajor = detail::RowMajor<T>;
  const Eigen::Index n_rx = h_ri.rows();
  const Eigen::Index n_tx = h_it.cols();
  const double ascent_tol =
      std::is_same_v<T, float> ? detail::kAscentTolSingle : detail::kAscentTol;
  const double tol = options.tol.value_or(
      options.method == MimoMethod::ascent ? ascent_tol : detail::kAlternatingTol);
  require(n_rx > 0 && n_tx > 0 && h_ri.cols() == h_it.rows(),
          "h_ri must be Nr x N, and h_it N x Nt");
  require(h_rt.size() == 0 || (h_rt.rows() == n_rx && h_rt.cols() == n_tx),
          "h_rt must be Nr x Nt, or empty");
  detail::require_search(options, tol, n_rx);

  MimoResult<T> result{Access::make<T>(h_ri.cols(), options.group_size), Vector<T>(n_tx),
                       Vector<T>(n_rx)};
  result.user_power.resize(n_rx);
  const RowMajor b = h_ri;
  const RowMajor c = h_it;
  const RowMajor a = h_rt;
  RowMajor channel(n_rx, n_tx);
  const detail::MimoProblem<T> problem{Access::layout(result.theta),
                                       n_rx,
                                       n_tx,
                                       {b.data(), b.size(), nullptr},
                                       {c.data(), c.size(), nullptr},
                                       {detail::data_or_null(a), a.size(), nullptr},
                                       {detail::data_or_null(options.weights), n_rx, nullptr},
                                       options.tx_power,
                                       options.method,
                                       tol,
                                       options.max_iter,
                                       Access::modes(result.theta),
                                       result.precoder.data(),
                                       result.combiner.data(),
                                       channel.data(),
                                       result.user_power.data(),
                                       &result.power,
                                       &result.upper_bound,
                                       &result.iterations,
                                       &result.converged};
  detail::Pulse unstoppable;
  const bool finite = detail::with_link_solver(
      problem, unstoppable, [&](auto& solver) { return solver.solve(problem, 0, 1); });
  require(finite, "h_ri, h_it and h_rt must be finite");
  result.channel = channel;
  return result;
}

}  // namespace bdris
