// Backend.solve_rates: the results by name, or None if a channel or an SNR is out of range.
#pragma once

#include "backend.hpp"
#include "call.hpp"
#include "problem.hpp"

namespace bdris::python {

inline py::object solve_rates(const Backend& backend, py::handle links, py::handle settings) {
  Problem problem(links);
  const Options options(settings);
  const Index n = options.layout.elements;
  const bool is_band = problem.is_band();
  BatchShape& tones = problem.batch;
  BatchShape surfaces = is_band ? tones.collapsed() : tones;
  const detail::BandSizes sizes{is_band ? tones.last_axis() : 1, problem.n_rx(), problem.n_tx()};
  const py::object weights = problem.weights();
  const py::object noise_power = problem.noise_power();
  require(sizes.tones > 0 && sizes.streams() > 0 && !noise_power.is_none() &&
              options.layout.most_modes == sizes.most_modes(),
          "expected positive sizes, their modes, and the noise");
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
    job.objective = options.method_is("capacity") ? detail::Rate::capacity : detail::Rate::sum_rate;
    job.tx_power = options.tx_power;
    job.tol = options.tol();
    job.max_iter = options.max_iter();
    job.restarts = options.restarts();
    job.modes = surfaces.modes<T>(answer, options.layout.width);
    job.channel = tones.output<C>(answer, BDRIS_NAME("channel"), {sizes.n_rx, sizes.n_tx});
    job.precoder =
        tones.output<C>(answer, BDRIS_NAME("precoder"), {sizes.n_tx, sizes.beams(job.objective)});
    if (job.objective == detail::Rate::sum_rate)
      job.user_rate = surfaces.output<T>(answer, BDRIS_NAME("user_rate"), {sizes.n_rx});
    job.rate = surfaces.output<T>(answer, BDRIS_NAME("rate"));
    job.upper_bound = surfaces.output<T>(answer, BDRIS_NAME("upper_bound"));
    job.iterations = surfaces.output<std::int64_t>(answer, BDRIS_NAME("iterations"));
    job.converged = surfaces.output<bool>(answer, BDRIS_NAME("converged"));
    const bool in_range = run(surfaces.items(), 50000, options.threads,
                              [&](detail::Schedule s) { return kernels.solve_rates(job, s); });
    return in_range ? py::object(answer) : py::none();
  });
}

}  // namespace bdris::python
