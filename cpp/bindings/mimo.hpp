// Backend.solve_mimo: the results by name, or None if a channel is not finite.
#pragma once

#include "backend.hpp"
#include "call.hpp"
#include "problem.hpp"
#include "restriction.hpp"

namespace bdris::python {

inline py::object solve_mimo(const Backend& backend, py::handle links, py::handle settings) {
  Problem problem(links);
  const Options options(settings);
  const Index n = options.layout.elements;
  const Index n_rx = problem.n_rx();
  const Index n_tx = problem.n_tx();
  const py::object weights = problem.weights();
  require(n_rx > 0 && n_tx > 0 && options.max_iter() > 0, "expected positive sizes");
  return dispatch(backend.links, problem.h_ri, [&](const auto& kernels, auto zero) {
    using T = decltype(zero);
    using C = std::complex<T>;
    BatchShape& batch = problem.batch;
    py::dict answer;
    detail::MimoProblem<T> job{};
    job.layout = options.layout;
    job.n_rx = n_rx;
    job.n_tx = n_tx;
    job.h_ri = batch.operand<C>(problem.h_ri, 2, n_rx * n);
    job.h_it = batch.operand<C>(problem.h_it, 2, n * n_tx);
    job.h_rt = batch.operand<C>(problem.h_rt, 2, n_rx * n_tx);
    job.weights = batch.operand<double>(weights, 1, n_rx);
    job.tx_power = options.tx_power;
    job.method = options.method_is("ascent") ? MimoMethod::ascent : MimoMethod::alternating;
    job.tol = options.tol();
    job.max_iter = options.max_iter();
    // States restart by themselves, so that more starts never give less.
    job.restarts = is_table(options.restriction) ? 0 : options.restarts();
    job.modes = batch.modes<T>(answer, options.layout.width);
    job.precoder = batch.output<C>(answer, BDRIS_NAME("precoder"), {n_tx});
    job.combiner = batch.output<C>(answer, BDRIS_NAME("combiner"), {n_rx});
    job.channel = batch.output<C>(answer, BDRIS_NAME("channel"), {n_rx, n_tx});
    job.user_power = batch.output<T>(answer, BDRIS_NAME("user_power"), {n_rx});
    job.power = batch.output<T>(answer, BDRIS_NAME("power"));
    job.upper_bound = batch.output<T>(answer, BDRIS_NAME("upper_bound"));
    job.iterations = batch.output<std::int64_t>(answer, BDRIS_NAME("iterations"));
    job.converged = batch.output<bool>(answer, BDRIS_NAME("converged"));
    const bool finite = run(batch.items(), 10 * n * (n_rx + n_tx) + 5000, options.threads,
                            [&](detail::Schedule s) { return kernels.solve_mimo(job, s); });
    if (finite && !options.restriction.is_none()) {
      const auto kernel = in_precision<T>(backend.restricted).refit_mimo;
      job.restarts = options.restarts();
      build(kernel, job, options.restriction, batch, options.threads, answer);
    }
    return finite ? py::object(answer) : py::none();
  });
}

}  // namespace bdris::python
