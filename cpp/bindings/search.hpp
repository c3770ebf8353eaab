// Backend.search: the results by name, or None if a channel or an SNR is out of range.
#pragma once

#include <memory>

#include "backend.hpp"
#include "call.hpp"
#include "function.hpp"
#include "problem.hpp"
#include "restriction.hpp"

namespace bdris::python {

// From the Impedances of _problem/coupling.py, which must outlive these, or from None.
inline detail::Impedances impedances_of(py::handle object, Index n) {
  if (object.is_none()) return {};
  const py::array all = checked<double>(object.attr(BDRIS_NAME("matrices")));
  require(all.size() == 6 * n * n, "expected six matrices");
  const auto at = [&](Index k) { return static_cast<const double*>(all.data()) + k * n * n; };
  return {at(0),
          at(1),
          {at(2), at(3)},
          {at(4), at(5)},
          object.attr(BDRIS_NAME("z0")).cast<double>(),
          object.attr(BDRIS_NAME("sensitivity")).cast<double>()};
}

inline detail::Restriction searched_restriction(const Options& options, Index tones) {
  if (options.restriction.is_none()) return {};
  detail::Restriction restriction = restriction_of(options.restriction, options.layout);
  if (restriction.is_discrete()) {
    restriction.tones = options.restriction.attr(BDRIS_NAME("tones")).cast<Index>();
    require((restriction.tones == 1 || restriction.tones == tones) &&
                restriction.states >= restriction.tones,
            "the table does not match the band");
    restriction.states /= restriction.tones;
  } else if (restriction.steps) {
    restriction.most_states = options.restriction.attr(BDRIS_NAME("most_states")).cast<Index>();
    require(restriction.most_states > 0, "expected a positive number of states");
  }
  return restriction;
}

using detail::Aim;

inline Aim aim_of(const Options& options) {
  if (options.method_is("capacity")) return Aim::capacity;
  if (options.method_is("sum-rate")) return Aim::sum_rate;
  if (options.method_is("max-min-rate")) return Aim::fair_rate;
  if (options.method_is("min-power")) return Aim::least_power;
  return options.method_is("custom") ? Aim::custom : Aim::power;
}

// From each user's antennas, which must outlive the terms, or from None.
inline detail::Terms users_of(py::handle antennas, Index n_rx) {
  if (antennas.is_none()) return {};
  const py::array counts = checked<Index>(antennas);
  const detail::Terms terms{static_cast<const Index*>(counts.data()), counts.size()};
  for (Index k = 0; k < terms.users; n_rx -= terms.antennas[k++])
    require(terms.antennas[k] > 0 && terms.antennas[k] <= n_rx, "a user's antennas do not fit");
  require(n_rx == 0, "expected a user for each row");
  return terms;
}

inline py::object search(const Backend& backend, py::handle links, py::handle settings) {
  Problem problem(links);
  const Options options(settings);
  const Index n = options.layout.elements;
  const bool is_band = problem.is_band();
  BatchShape& tones = problem.batch;
  BatchShape surfaces = is_band ? tones.collapsed() : tones;
  const detail::BandSizes sizes{is_band ? tones.last_axis() : 1, problem.n_rx(), problem.n_tx()};
  const py::object weights = problem.weights();
  const py::object noise_power = problem.noise_power();
  const py::object antennas = problem.antennas();
  const py::object rounded = problem.rounded();
  const Aim aim = aim_of(options);
  require(sizes.tones > 0 && sizes.streams() > 0 && options.layout.most_modes == sizes.most_modes(),
          "expected positive sizes and their modes");
  require(!is_band || selects_streams(aim) || aim == Aim::custom, "expected one carrier");
  require((aim == Aim::power || aim == Aim::custom || !noise_power.is_none()) &&
              (aim != Aim::least_power || !weights.is_none()),
          "expected the noise, and a least power's targets");
  std::unique_ptr<Function> function;
  if (aim == Aim::custom) function = std::make_unique<Function>(problem.function(), sizes, is_band);
  detail::Terms terms = function ? function->terms() : detail::Terms{};
  if (aim == Aim::sum_rate) terms = users_of(antennas, sizes.n_rx);
  return dispatch(backend.links, problem.h_ri, [&](const auto& kernels, auto zero) {
    using T = decltype(zero);
    using C = std::complex<T>;
    py::dict answer;
    detail::SearchProblem<T> job{};
    job.layout = options.layout;
    job.sizes = sizes;
    job.h_ri = tones.operand<C>(problem.h_ri, 2, sizes.n_rx * n);
    job.h_it = tones.operand<C>(problem.h_it, 2, n * sizes.n_tx);
    job.h_rt = tones.operand<C>(problem.h_rt, 2, sizes.n_rx * sizes.n_tx);
    job.noise_power = surfaces.operand<double>(noise_power, 0, 1);
    job.weights = surfaces.operand<double>(weights, 1, sizes.n_rx);
    job.objective = aim;
    job.terms = terms;
    job.restriction = searched_restriction(options, sizes.tones);
    job.impedances = impedances_of(options.surface.attr(BDRIS_NAME("coupling")), n);
    job.tx_power = options.tx_power;
    job.tol = options.tol();
    job.max_iter = options.max_iter();
    job.restarts = options.restarts();
    const Index width = job.restriction.width(job.layout);
    if (job.restriction.is_discrete()) {
      const Index parts = job.restriction.parts(job.layout);
      job.states = surfaces.spare_output<Index>(answer, BDRIS_NAME("settings"), parts);
      job.rounded = surfaces.operand<Index>(rounded, 1, parts);
      indices(rounded, surfaces.items() * parts, job.restriction.states);
    } else if (job.restriction.has_modes()) {
      job.modes = surfaces.modes<T>(answer, width);
    } else {
      job.values = surfaces.spare_output<double>(answer, BDRIS_NAME("settings"), width);
    }
    job.channel = tones.output<C>(answer, BDRIS_NAME("channel"), {sizes.n_rx, sizes.n_tx});
    if (aim == Aim::power) {
      job.precoder = tones.output<C>(answer, BDRIS_NAME("precoder"), {sizes.n_tx});
      job.combiner = tones.output<C>(answer, BDRIS_NAME("combiner"), {sizes.n_rx});
    } else {
      job.precoder =
          tones.output<C>(answer, BDRIS_NAME("precoder"), {sizes.n_tx, sizes.columns(aim, terms)});
    }
    if (aim == Aim::power || has_users(aim))
      job.user_value = surfaces.output<T>(answer, BDRIS_NAME("user_value"), {sizes.n_rx});
    job.value = surfaces.output<T>(answer, BDRIS_NAME("value"));
    if (aim != Aim::custom) job.bound = surfaces.output<T>(answer, BDRIS_NAME("bound"));
    job.iterations = surfaces.output<std::int64_t>(answer, BDRIS_NAME("iterations"));
    job.converged = surfaces.output<bool>(answer, BDRIS_NAME("converged"));
    const bool in_range = run(surfaces.items(), 50000, function ? 1 : options.threads,
                              [&](detail::Schedule s) { return kernels.search(job, s); });
    return in_range ? py::object(answer) : py::none();
  });
}

}  // namespace bdris::python
