// Backend.solve_siso: the results by name, or None if a channel is not finite.
#pragma once

#include "backend.hpp"
#include "call.hpp"
#include "eigen_solver.hpp"
#include "problem.hpp"
#include "restriction.hpp"

namespace bdris::python {

inline py::object solve_siso(const Backend& backend, py::handle links, py::handle settings) {
  Problem problem(links);
  const Options options(settings);
  const Index n = options.layout.elements;
  const detail::BasisFinder finder =
      options.method_is("eig") ? detail::eigen_basis_finder() : nullptr;
  return dispatch(backend.surfaces, problem.h_ri, [&](const auto& kernels, auto zero) {
    using T = decltype(zero);
    using C = std::complex<T>;
    BatchShape& batch = problem.batch;
    py::dict answer;
    detail::SisoProblem<T> job{};
    job.layout = options.layout;
    job.h_ri = batch.operand<C>(problem.h_ri, 1, n);
    job.h_it = batch.operand<C>(problem.h_it, 1, n);
    job.h_rt = batch.operand<C>(problem.h_rt, 0, 1);
    job.tx_power = options.tx_power;
    job.channel = batch.output<C>(answer, BDRIS_NAME("channel"));
    job.power = batch.output<T>(answer, BDRIS_NAME("power"));
    job.upper_bound = batch.output<T>(answer, BDRIS_NAME("upper_bound"));
    if (!options.restriction.is_none()) {
      const auto kernel = in_precision<T>(backend.restricted).solve_siso;
      return build(kernel, job, options.restriction, batch, options.threads, answer)
                 ? py::object(answer)
                 : py::none();
    }
    job.modes = batch.modes<T>(answer, options.layout.width);
    const bool finite = run(batch.items(), 5 * n + 20, options.threads,
                            [&](detail::Schedule s) { return kernels.solve_siso(job, finder, s); });
    return finite ? py::object(answer) : py::none();
  });
}

}  // namespace bdris::python
