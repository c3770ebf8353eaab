// Every solver on every surface, for C++ programs. Everything outside bdris::detail is public.
//
// Channels are as in siso.hpp, mimo.hpp and rates.hpp. With h_ri and h_it empty there is no
// surface. Bad input throws std::invalid_argument.
#pragma once

#include "bdris/detail/call/callable.hpp"
#include "bdris/detail/call/read_surface.hpp"
#include "bdris/mimo.hpp"
#include "bdris/rates.hpp"
#include "bdris/siso.hpp"

namespace bdris {

template <class T>
struct SearchedSisoResult : SisoResult<T> {
  bool converged{};  // False only where coupling or a component made a search run out.
  std::vector<double> history{};
};

// Of solve_mimo for several subcarriers or draws. The beams are columns, and the powers are means.
template <class T>
struct MeanPowerResult {
  Scattering<T> theta;
  Subcarriers<T> precoder{}, combiner{}, channel{};
  T power{};
  T upper_bound{};
  std::int64_t iterations{};
  bool converged{};
  Eigen::Matrix<T, Eigen::Dynamic, 1> user_power{};
  std::vector<double> history{};
};

template <class T, class Channel = Matrix<T>>
struct MinPowerResult {
  Scattering<T> theta;
  Channel channel{};
  Channel precoder{};  // Zero if it is not feasible.
  Eigen::Matrix<T, Eigen::Dynamic, 1> user_rate{};
  T tx_power{};  // Infinite if it is not feasible.
  T lower_bound{};
  bool feasible{};
  std::int64_t iterations{};
  bool converged{};
  std::vector<double> history{};
};

template <class Channel, class T>
struct CustomResult {
  Scattering<T> theta;
  Channel channel{};
  Channel precoder{};  // It has no columns without streams.
  T value{};
  std::int64_t iterations{};
  bool converged{};
  std::vector<double> history{};
  bool feasible{};
  Eigen::Matrix<T, Eigen::Dynamic, 1> constraints{};  // The values of them all, in their order.
};

namespace detail {

template <class T>
Found<T> solve_on(const Surface& surface, const Channels<T>& link, const Request& request) {
  LinkCall<T> call(kSolvers<T>, link, request);
  require(link.has_surface || !surface.coupling, kCouplingWithoutSurface);
  if (!link.has_surface) return call.solve(ideal_surface(link, 0));
  return call.solve(SurfaceReader::read(surface, link.elements(), link.sizes, *request.objective,
                                        request.options.draws, has_echo(request.options.h_ii)));
}

template <class Channel, class T>
RateResult<Channel, T> solve_rate_on(const Surface& surface, const Channels<T>& link,
                                     const Request& request) {
  return rate_result<Channel>(solve_on(surface, link, request), link.sizes.tones);
}

template <class Channel, class T, class... Callables>
CustomResult<Channel, T> solve_custom_on(const Surface& surface, const Channels<T>& link,
                                         const Options& options, Callables&... callables) {
  const BandSizes sizes = of_one_draw(link.sizes, options.draws);
  Program program(sizes, options.streams);
  (program.add(function_of<Channel>(callables, sizes.tones, options.streams)), ...);
  const Found<T> found = program.run([&](const Terms& terms) {
    return solve_on(surface, link, {&kCustom, options, 1, false, nullptr, terms});
  });
  program.require_some_use();
  auto all = rate_result<Channel>(found, link.sizes.tones);
  return {std::move(all.theta), all.channel,   all.precoder,   all.rate,         all.iterations,
          all.converged,        found.history, found.feasible, found.constraints};
}

template <class Channel, class T>
MinPowerResult<T, Channel> solve_min_power_on(const Surface& surface, const Channels<T>& link,
                                              double noise_power, const Eigen::VectorXd& sinr,
                                              Options options) {
  require(sinr.size() == link.sizes.n_rx, "sinr must have a target for each row of h_ri");
  require(options.weights.size() == 0 && options.tx_power == 1,
          "the least power takes no weights and no tx_power");
  options.weights = sinr;
  auto all = solve_rate_on<Channel>(surface, link, {&kMinPower, options, noise_power});
  return {std::move(all.theta),
          all.channel,
          all.precoder,
          all.user_rate,
          all.rate,
          all.upper_bound,
          std::isfinite(all.rate),
          all.iterations,
          all.converged,
          all.history};
}

}  // namespace detail

template <class T>
SearchedSisoResult<T> solve_siso(const Surface& surface, const Vector<T>& h_ri,
                                 const Vector<T>& h_it, typename Vector<T>::Scalar h_rt = {},
                                 const Options& options = {}) {
  const auto link = detail::channels_of<T>(h_ri.transpose(), h_it, Matrix<T>::Constant(1, 1, h_rt));
  auto found = detail::solve_on(surface, link, {&detail::kPower, options, 1, true});
  return {
      {detail::Access::wrap(std::move(found.theta)), found.channel(0, 0), found.value, found.bound},
      found.converged,
      std::move(found.history)};
}

template <class T>
MimoResult<T> solve_mimo(const Surface& surface, const Matrix<T>& h_ri, const Matrix<T>& h_it,
                         const Matrix<T>& h_rt = {}, const Options& options = {}) {
  const auto link = detail::channels_of(h_ri, h_it, h_rt);
  return detail::mimo_result(detail::solve_on(surface, link, {&detail::kPower, options}));
}

// For one antenna at an end, its matrices have one row or column.
template <class T>
MeanPowerResult<T> solve_mimo(const Surface& surface, const Subcarriers<T>& h_ri,
                              const Subcarriers<T>& h_it, const Subcarriers<T>& h_rt = {},
                              const Options& options = {}) {
  const auto link = detail::channels_of(h_ri, h_it, h_rt);
  auto found = detail::solve_on(surface, link, {&detail::kPower, options});
  Subcarriers<T> combiner;
  detail::unstack<T>(found.combiner, link.sizes.tones, combiner);
  auto all = detail::rate_result<Subcarriers<T>>(std::move(found), link.sizes.tones);
  return {std::move(all.theta), all.precoder,   combiner,      all.channel,   all.rate,
          all.upper_bound,      all.iterations, all.converged, all.user_rate, all.history};
}

// For one receiving antenna, so h_ri has N entries and h_rt Nt or none. The combiner is 1.
template <class T>
MimoResult<T> solve_miso(const Surface& surface, const Vector<T>& h_ri, const Matrix<T>& h_it,
                         const Vector<T>& h_rt = {}, const Options& options = {}) {
  MimoResult<T> result = solve_mimo<T>(surface, h_ri.transpose(), h_it, h_rt.transpose(), options);
  result.precoder *= std::exchange(result.combiner[0], 1);
  return result;
}

// The rows are users, and the options have their weights.
template <class T>
MimoResult<T> solve_multiuser(const Surface& surface, const Matrix<T>& h_ri, const Matrix<T>& h_it,
                              const Matrix<T>& h_rt = {}, const Options& options = {}) {
  return solve_mimo(surface, h_ri, h_it, h_rt, options);
}

template <class Channel>
auto solve_capacity(const Surface& surface, const Channel& h_ri, const Channel& h_it,
                    const Channel& h_rt, double noise_power, const Options& options = {}) {
  return detail::solve_rate_on<Channel>(surface, detail::channels_of(h_ri, h_it, h_rt),
                                        {&detail::kCapacity, options, noise_power});
}

template <class Channel>
auto solve_sum_rate(const Surface& surface, const Channel& h_ri, const Channel& h_it,
                    const Channel& h_rt, double noise_power, const Options& options = {}) {
  return detail::solve_rate_on<Channel>(surface, detail::channels_of(h_ri, h_it, h_rt),
                                        {&detail::kSumRate, options, noise_power});
}

// The rate is the least of the users'.
template <class T>
auto solve_max_min_rate(const Surface& surface, const Matrix<T>& h_ri, const Matrix<T>& h_it,
                        const Matrix<T>& h_rt, double noise_power, const Options& options = {}) {
  return detail::solve_rate_on<Matrix<T>>(surface, detail::channels_of(h_ri, h_it, h_rt),
                                          {&detail::kMaxMinRate, options, noise_power});
}

template <class T>
auto solve_max_min_rate(const Surface& surface, const Subcarriers<T>& h_ri,
                        const Subcarriers<T>& h_it, const Subcarriers<T>& h_rt, double noise_power,
                        const Options& options = {}) {
  return detail::solve_rate_on<Subcarriers<T>>(surface, detail::channels_of(h_ri, h_it, h_rt),
                                               {&detail::kMaxMinRate, options, noise_power});
}

// `sinr` has a ratio for each user.
template <class T>
auto solve_min_power(const Surface& surface, const Matrix<T>& h_ri, const Matrix<T>& h_it,
                     const Matrix<T>& h_rt, double noise_power, const Eigen::VectorXd& sinr,
                     const Options& options = {}) {
  return detail::solve_min_power_on<Matrix<T>>(surface, detail::channels_of(h_ri, h_it, h_rt),
                                               noise_power, sinr, options);
}

template <class T>
auto solve_min_power(const Surface& surface, const Subcarriers<T>& h_ri, const Subcarriers<T>& h_it,
                     const Subcarriers<T>& h_rt, double noise_power, const Eigen::VectorXd& sinr,
                     const Options& options = {}) {
  return detail::solve_min_power_on<Subcarriers<T>>(surface, detail::channels_of(h_ri, h_it, h_rt),
                                                    noise_power, sinr, options);
}

// Maximises objective(h), or with the options' streams objective(h, w). Those are Matrix<double>,
// or Subcarriers<double> for a band. It returns the value, or a tuple of the value and its gradient
// dF/dRe + j dF/dIm in each argument. Of an Eigen vector of values the least is maximised, and each
// gradient is then a std::vector. The constraints are such functions too, whose values must be 0 or
// more. What any of them throws reaches the caller.
template <class Channel, class Objective, class... Constraints>
auto solve_custom(const Surface& surface, const Channel& h_ri, const Channel& h_it,
                  const Channel& h_rt, Objective&& objective, const Options& options = {},
                  Constraints&&... constraints) {
  return detail::solve_custom_on<Channel>(surface, detail::channels_of(h_ri, h_it, h_rt), options,
                                          objective, constraints...);
}

}  // namespace bdris
