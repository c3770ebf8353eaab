// solve_capacity and solve_sum_rate for C++ programs. Everything outside bdris::detail is public.
#pragma once

#include "bdris/detail/search/search.hpp"
#include "bdris/scattering.hpp"

namespace bdris {

// One matrix for each subcarrier of a band.
template <class T>
using Subcarriers = std::vector<Matrix<T>>;

struct RateOptions {
  Eigen::Index group_size = 0;  // 0 is fully connected.
  double tx_power = 1;
  Eigen::Index restarts = 0;
  double tol = detail::kRateTol;
  Eigen::Index max_iter = detail::kRateMaxIter;
  Eigen::VectorXd weights;  // Only for the sum rate. Empty is all ones.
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
};

namespace detail {

// The matrices of a link, one under the other.
template <class T>
RowMajor<T> stacked(const Subcarriers<T>& band, Index tones, Index rows, Index columns,
                    const char* shape) {
  if (static_cast<Index>(band.size()) != tones)
    refuse(std::string(shape) + ", on as many subcarriers as h_ri");
  RowMajor<T> all(tones * rows, columns);
  for (Index s = 0; s < tones; ++s) {
    require(band[s].rows() == rows && band[s].cols() == columns, shape);
    require(band[s].allFinite(), "h_ri, h_it and h_rt must be finite");
    all.middleRows(s * rows, rows) = band[s];
  }
  return all;
}

template <class T>
Subcarriers<T> unstacked(const RowMajor<T>& all, Index tones) {
  Subcarriers<T> band;
  const Index rows = all.rows() / tones;
  for (Index s = 0; s < tones; ++s) band.emplace_back(all.middleRows(s * rows, rows));
  return band;
}

template <class T>
RateResult<Subcarriers<T>, T> solve_rate(Aim objective, const Subcarriers<T>& h_ri,
                                         const Subcarriers<T>& h_it, const Subcarriers<T>& h_rt,
                                         double noise_power, const RateOptions& options) {
  require(!h_ri.empty() && !h_it.empty() && h_ri[0].rows() > 0 && h_it[0].cols() > 0,
          "a link needs a subcarrier, and an antenna at each end");
  const BandSizes sizes{static_cast<Index>(h_ri.size()), h_ri[0].rows(), h_it[0].cols()};
  const auto [tones, n_rx, n_tx] = sizes;
  const Index n = h_ri[0].cols();
  const RowMajor<T> b = stacked(h_ri, tones, n_rx, n, "h_ri must be Nr x N");
  const RowMajor<T> c = stacked(h_it, tones, n, n_tx, "h_it must be N x Nt");
  RowMajor<T> a;
  if (!h_rt.empty()) a = stacked(h_rt, tones, n_rx, n_tx, "h_rt must be empty or Nr x Nt");
  require(has_users(objective) || options.weights.size() == 0, "weights are only for the sum rate");
  require(std::isfinite(noise_power) && noise_power > 0, "noise_power must be finite and > 0");
  require(options.restarts >= 0, "restarts must be >= 0");
  require_search(options, options.tol, n_rx);

  RateResult<Subcarriers<T>, T> result{Access::make<T>(n, options.group_size, sizes.most_modes())};
  result.user_rate.resize(has_users(objective) ? n_rx : 0);
  RowMajor<T> channel(tones * n_rx, n_tx);
  RowMajor<T> precoder(tones * n_tx, sizes.beams(objective));
  const SearchProblem<T> problem{Access::layout(result.theta),
                                 sizes,
                                 {b.data(), n_rx * n, nullptr},
                                 {c.data(), n * n_tx, nullptr},
                                 {data_or_null(a), n_rx * n_tx, nullptr},
                                 {&noise_power, 1, nullptr},
                                 {data_or_null(options.weights), n_rx, nullptr},
                                 objective,
                                 options.tx_power,
                                 options.tol,
                                 options.max_iter,
                                 options.restarts,
                                 Access::modes(result.theta),
                                 channel.data(),
                                 precoder.data(),
                                 has_users(objective) ? result.user_rate.data() : nullptr,
                                 &result.rate,
                                 &result.upper_bound,
                                 &result.iterations,
                                 &result.converged};
  Pulse unstoppable;
  require(Search(problem.layout, sizes, objective, unstoppable).solve(problem, 0),
          "tx_power / noise_power gives these channels an SNR above 900 dB");
  result.channel = unstacked(channel, tones);
  result.precoder = unstacked(precoder, tones);
  return result;
}

template <class T>
RateResult<Matrix<T>, T> solve_rate(Aim objective, const Matrix<T>& h_ri, const Matrix<T>& h_it,
                                    const Matrix<T>& h_rt, double noise_power,
                                    const RateOptions& options) {
  const Subcarriers<T> direct(h_rt.size() > 0 ? 1 : 0, h_rt);
  auto band = solve_rate(objective, Subcarriers<T>{h_ri}, Subcarriers<T>{h_it}, direct, noise_power,
                         options);
  return {std::move(band.theta), band.channel[0], band.precoder[0], band.user_rate, band.rate,
          band.upper_bound,      band.iterations, band.converged};
}

}  // namespace detail

// For h_ri (Nr x N), h_it (N x Nt) and h_rt (Nr x Nt, or {} for no direct link). All three are
// Matrix<T>, or Subcarriers<T> that share one Theta. Throws std::invalid_argument on bad input.
template <class Channel>
auto solve_capacity(const Channel& h_ri, const Channel& h_it, const Channel& h_rt,
                    double noise_power, const RateOptions& options = {}) {
  return detail::solve_rate(detail::Aim::capacity, h_ri, h_it, h_rt, noise_power, options);
}

// The same for the users that are the rows of h_ri.
template <class Channel>
auto solve_sum_rate(const Channel& h_ri, const Channel& h_it, const Channel& h_rt,
                    double noise_power, const RateOptions& options = {}) {
  return detail::solve_rate(detail::Aim::sum_rate, h_ri, h_it, h_rt, noise_power, options);
}

}  // namespace bdris
