// The power of one link with several antennas, on ideal blocks without coupling.
#pragma once

#include "bdris/detail/call/link.hpp"
#include "bdris/detail/mimo/defaults.hpp"
#include "bdris/detail/mimo/solve_links.hpp"
#include "bdris/options.hpp"

namespace bdris::detail {

inline void check_options(const Options& options, Index users) {
  const Eigen::VectorXd& weights = options.weights;
  require(weights.size() == 0 ||
              (weights.size() == users && weights.allFinite() && weights.minCoeff() >= 0),
          "weights and SINRs must be finite and >= 0, with one for each user");
  require_tx_power(options.tx_power);
  require(options.tol.value_or(0) >= 0 && options.max_iter.value_or(1) > 0,
          "tol must be >= 0, and max_iter positive");
  require(options.restarts >= 0, "restarts must be >= 0");
}

template <class T>
constexpr double ascent_tol() {
  return std::is_same_v<T, float> ? kAscentTolSingle : kAscentTol;
}

// By default, so many for each start.
inline Index most_iterations(const Options& options, Index each) {
  return options.max_iter.value_or(each * (1 + std::min(options.restarts, Index{1} << 40)));
}

// Returns the problem that it solved, which points into its arguments.
template <class T>
MimoProblem<T> ascend_link(const Channels<T>& link, const Options& options, Index restarts,
                           Found<T>& found) {
  const auto [tones, n_rx, n_tx] = link.sizes;
  MimoProblem<T> problem{};
  problem.layout = found.theta.layout();
  problem.n_rx = n_rx;
  problem.n_tx = n_tx;
  link.lend(problem);
  problem.weights = {data_or_null(options.weights), n_rx, nullptr};
  problem.tx_power = options.tx_power;
  problem.method = options.method;
  problem.tol = options.tol.value_or(options.method == MimoMethod::ascent ? ascent_tol<T>()
                                                                          : kAlternatingTol);
  problem.max_iter = most_iterations(options, kMaxIter);
  problem.restarts = restarts;
  found.theta.modes.resize(problem.layout.width);
  found.channel.resize(n_rx, n_tx);
  found.precoder.resize(n_tx, 1);
  found.combiner.resize(n_rx);
  found.user_value.resize(n_rx);
  problem.modes = found.theta.modes.data();
  problem.precoder = found.precoder.data();
  problem.combiner = found.combiner.data();
  problem.channel = found.channel.data();
  problem.user_power = found.user_value.data();
  problem.power = &found.value;
  problem.upper_bound = &found.bound;
  problem.iterations = &found.iterations;
  problem.converged = &found.converged;
  InterruptCheck unstoppable;
  const auto solve = [&](auto& solver) { return solver.solve(problem, 0, 1); };
  require(with_link_solver(problem, unstoppable, solve), kNotFinite);
  return problem;
}

}  // namespace bdris::detail
