// solve_capacity and solve_sum_rate on ideal blocks, for C++ programs. Everything outside
// bdris::detail is public.
#pragma once

#include "bdris/detail/batch/kernels.hpp"
#include "bdris/detail/call/solve_link.hpp"
#include "bdris/detail/objective/all.hpp"
#include "bdris/scattering.hpp"

namespace bdris {

struct RateOptions {
  Eigen::Index group_size = 0;  // 0 is fully connected.
  double tx_power = 1;
  Eigen::Index restarts = 0;
  double tol = detail::kRateTol;
  std::optional<Eigen::Index> max_iter;  // As in Options.
  Eigen::VectorXd weights;               // Only for the sum rate. Empty is all ones.
};

// Channel is Matrix<T> or Subcarriers<T>, as the inputs are.
template <class Channel, class T>
struct RateResult {
  Scattering<T> theta;
  Channel channel{};
  Channel precoder{};
  Eigen::Matrix<T, Eigen::Dynamic, 1> user_rate{};  // Empty for the capacity.
  T rate{};
  T upper_bound{};
  std::int64_t iterations{};
  bool converged{};
  std::vector<double> history{};  // If the Options ask for it.
};

namespace detail {

template <class Channel, class T>
RateResult<Channel, T> rate_result(Found<T> found, Index tones) {
  RateResult<Channel, T> result{Access::wrap(std::move(found.theta)),
                                {},
                                {},
                                found.user_value,
                                found.value,
                                found.bound,
                                found.iterations,
                                found.converged,
                                std::move(found.history)};
  unstack(found.channel, tones, result.channel);
  unstack(found.precoder, tones, result.precoder);
  return result;
}

template <class Channel, class T>
RateResult<Channel, T> solve_rate(const ObjectiveKind* objective, const Channels<T>& link,
                                  double noise_power, const RateOptions& options) {
  const Options all{options.tx_power, options.restarts,   options.tol,
                    options.max_iter, MimoMethod::ascent, options.weights};
  const auto surface = ideal_surface(link, options.group_size);
  return rate_result<Channel>(
      LinkCall<T>(kSolvers<T>, link, {objective, all, noise_power}).solve(surface),
      link.sizes.tones);
}

}  // namespace detail

// For h_ri (Nr x N), h_it (N x Nt) and h_rt (Nr x Nt, or {} for no direct link). All three are
// Matrix<T>, or Subcarriers<T> that share one Theta. Throws std::invalid_argument on bad input.
template <class Channel>
auto solve_capacity(const Channel& h_ri, const Channel& h_it, const Channel& h_rt,
                    double noise_power, const RateOptions& options = {}) {
  return detail::solve_rate<Channel>(&detail::kCapacity, detail::channels_of(h_ri, h_it, h_rt),
                                     noise_power, options);
}

// The same for the users that are the rows of h_ri.
template <class Channel>
auto solve_sum_rate(const Channel& h_ri, const Channel& h_it, const Channel& h_rt,
                    double noise_power, const RateOptions& options = {}) {
  return detail::solve_rate<Channel>(&detail::kSumRate, detail::channels_of(h_ri, h_it, h_rt),
                                     noise_power, options);
}

}  // namespace bdris
