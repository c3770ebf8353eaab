// Each family of solvers over a batch: its options, its fields, and one call for each link.
#pragma once

#include "bdris/mimo.hpp"
#include "bdris/rates.hpp"
#include "bdris/siso.hpp"
#include "result.hpp"
#include "rounds.hpp"

namespace bdris::matlab {

inline Index read_group_size(const Links& links, const Options& options, const std::string& name) {
  const Index size = options.whole(name, 0, 0);
  if (size > 0 && links.elements() % size != 0) {
    throw Failure(kOption, name + " " + std::to_string(size) +
                               " does not divide N = " + std::to_string(links.elements()) +
                               "; give a divisor, or 0 for fully connected");
  }
  return size;
}

// The options that all solvers have.
template <class Settings>
Settings read_settings(const Links& links, const Options& options) {
  Settings settings;
  settings.tx_power = options.number("TxPower").value_or(settings.tx_power);
  settings.group_size = read_group_size(links, options, "GroupSize");
  return settings;
}

inline std::optional<Pages> read_weights(Links& links, const Options& options) {
  const std::optional<Input> weights = options.array("Weights");
  if (!weights) return {};
  weights->require_each(kOption, "finite, and 0 or more", [](auto z) { return z.real() >= 0; });
  return links.add_columns(*weights);
}

template <class Settings>
Settings with_weights(Settings settings, const Links& links, const std::optional<Pages>& weights,
                      Index link) {
  if (weights) settings.weights = links.read<Vector<double>>(*weights, link).real();
  return settings;
}

inline void solve_batch(const Links& links, const Options& options,
                        const std::function<void(Index)>& solve) {
  try {
    for_each_link(count_of(links.batch()), options.whole("Threads", 1, 0), solve);
  } catch (const std::invalid_argument& refusal) {
    links.require_finite();  // The solvers notice for free; only then is the place looked up.
    throw Failure(kValue, refusal.what());
  }
}

template <class T>
mxArray* solve_vectors(const Links& links, const Options& options) {
  auto settings = read_settings<SisoOptions>(links, options);
  settings.method = static_cast<SisoMethod>(options.choice("Method", {"givens", "eig"}));
  Result<T> out(links, options, settings.group_size);
  const auto channel = out.template add<std::complex<T>>("channel");
  const auto power = out.template add<T>("power");
  const auto bound = out.template add<T>("upper_bound");
  solve_batch(links, options, [&](Index link) {
    const auto direct = links.h_rt ? std::complex<T>(links.number(*links.h_rt, link)) : T{0};
    const auto result = solve_siso(links.read<Vector<T>>(links.h_ri, link),
                                   links.read<Vector<T>>(links.h_it, link), direct, settings);
    out.put_theta(link, result.theta);
    *channel[link] = result.channel;
    *power[link] = result.power;
    *bound[link] = result.upper_bound;
  });
  return out.finish();
}

// The last fields of the solvers that search.
template <class T>
struct SearchFields {
  explicit SearchFields(Result<T>& out)
      : bound(out.template add<T>("upper_bound")),
        iterations(out.template add<double>("iterations")),
        converged(out.template add<mxLogical>("converged")) {}

  template <class Found>
  void put(Index link, const Found& result) const {
    *bound[link] = result.upper_bound;
    *iterations[link] = static_cast<double>(result.iterations);
    *converged[link] = result.converged;
  }

  Field<T> bound;
  Field<double> iterations;
  Field<mxLogical> converged;
};

template <class T>
mxArray* solve_powers(Links& links, const Options& options, bool has_users) {
  using C = std::complex<T>;
  auto settings = read_settings<MimoOptions>(links, options);
  settings.method = static_cast<MimoMethod>(options.choice("Method", {"ascent", "alternating"}));
  settings.tol = options.number("Tol");
  settings.max_iter = options.whole("MaxIter", 1, settings.max_iter);
  const std::optional<Pages> weights = read_weights(links, options);
  const Index n_rx = links.h_ri.rows;
  const Index n_tx = links.h_it.columns;
  Result<T> out(links, options, settings.group_size);
  const auto precoder = out.template add<C>("precoder", {n_tx});
  const auto combiner = has_users ? Field<C>{} : out.template add<C>("combiner", {n_rx});
  const auto channel = out.template add<C>("channel", {n_rx, n_tx});
  const auto user_power = has_users ? out.template add<T>("user_power", {n_rx}) : Field<T>{};
  const auto power = out.template add<T>("power");
  const SearchFields<T> search(out);
  solve_batch(links, options, [&](Index link) {
    const auto read = [&](const Pages& pages) { return links.read<Matrix<T>>(pages, link); };
    const auto result =
        solve_mimo(read(links.h_ri), read(links.h_it), links.h_rt ? read(*links.h_rt) : Matrix<T>(),
                   with_weights(settings, links, weights, link));
    out.put_theta(link, result.theta);
    precoder.put(link, result.precoder);
    has_users ? user_power.put(link, result.user_power) : combiner.put(link, result.combiner);
    channel.put(link, result.channel);
    *power[link] = result.power;
    search.put(link, result);
  });
  return out.finish();
}

template <class T>
mxArray* solve_rates(Links& links, const Options& options, bool has_users) {
  using C = std::complex<T>;
  auto settings = read_settings<RateOptions>(links, options);
  settings.tol = options.number("Tol").value_or(settings.tol);
  settings.max_iter = options.whole("MaxIter", 1, settings.max_iter);
  settings.restarts = options.whole("Restarts", 0, settings.restarts);
  const std::optional<Input> given = options.array("NoisePower");
  if (!given) throw Failure(kOption, "a rate needs 'NoisePower', in the unit of 'TxPower'");
  given->require_each(kOption, "finite and positive, in the unit of TxPower and not in dB",
                      [](auto z) { return z.real() > 0; });
  const Pages noise = links.add_numbers(*given);
  const std::optional<Pages> weights = read_weights(links, options);
  const Index n_rx = links.h_ri.rows;
  const Index n_tx = links.h_it.columns;
  const Index beams = has_users ? n_rx : std::min(n_rx, n_tx);
  Result<T> out(links, options, settings.group_size);
  const auto channel = out.template add<C>("channel", {n_rx, n_tx}, links.band());
  const auto precoder = out.template add<C>("precoder", {n_tx, beams}, links.band());
  const auto user_rate = has_users ? out.template add<T>("user_rate", {n_rx}) : Field<T>{};
  const auto rate = out.template add<T>("rate");
  const SearchFields<T> search(out);
  const auto solve = has_users ? solve_sum_rate<Subcarriers<T>> : solve_capacity<Subcarriers<T>>;
  solve_batch(links, options, [&](Index link) {
    const auto read = [&](const Pages& pages) {
      Subcarriers<T> band;
      for (Index s = 0; s < links.tones(); ++s)
        band.push_back(links.read<Matrix<T>>(pages, link, s));
      return band;
    };
    const auto result =
        solve(read(links.h_ri), read(links.h_it), links.h_rt ? read(*links.h_rt) : Subcarriers<T>(),
              links.number(noise, link).real(), with_weights(settings, links, weights, link));
    out.put_theta(link, result.theta);
    for (Index s = 0; s < links.tones(); ++s) {
      channel.put(link * links.tones() + s, result.channel[s]);
      precoder.put(link * links.tones() + s, result.precoder[s]);
    }
    if (has_users) user_rate.put(link, result.user_rate);
    *rate[link] = result.rate;
    search.put(link, result);
  });
  return out.finish();
}

}  // namespace bdris::matlab
