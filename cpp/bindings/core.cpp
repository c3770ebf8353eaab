// The private module bdris_fast._core: arrays in, one batch call without the GIL, arrays out.
#include <pybind11/stl.h>

#include <algorithm>
#include <string>

#include "arrays.hpp"
#include "cpu.hpp"
#include "eigen_solver.hpp"
#include "threads.hpp"

namespace bdris::python {
namespace {

using detail::Layout;
using detail::Schedule;
using detail::Status;

// False if the kernel met a number that is not finite. `cost` is about the nanoseconds of an item.
bool run(Index items, Index cost, int threads, const std::function<Status(Schedule)>& kernel) {
  if (items == 0) return true;
  // Claims of some 50 microseconds, in whole packs where the items are small.
  Index grain = std::max<Index>(1, 50000 / cost);
  if (grain > 16) grain -= grain % 16;
  Status status = Status::done;
  {
    const py::gil_scoped_release release;
    status = detail::run_batch({items, grain, threads}, kernel, [] {
      const py::gil_scoped_acquire acquire;
      return PyErr_CheckSignals() != 0;
    });
  }
  if (PyErr_Occurred()) throw py::error_already_set();
  if (status == Status::out_of_memory) throw std::bad_alloc();
  return status == Status::done;
}

py::handle values_of(const py::tuple& rows) { return rows[0].ptr(); }

template <class Table>
const Table* table_in(const py::capsule& capsule) {
  const void* table = PyCapsule_GetPointer(capsule.ptr(), Table::kName);
  if (!table) throw py::error_already_set();
  return static_cast<const Table*>(table);
}

// Calls body with the kernels for the precision of `array`, and a zero of that precision.
template <class Table, class Body>
auto dispatch(const Table* table, py::handle array, const Body& body) {
  return holds<std::complex<double>>(array) ? body(table->full, 0.0) : body(table->single, 0.0F);
}

struct Backend {
  Backend(const py::capsule& surface_table, const py::capsule& link_table)
      : surfaces(table_in<detail::SurfaceTable>(surface_table)),
        links(table_in<detail::LinkTable>(link_table)) {}

  const detail::SurfaceTable* surfaces;
  const detail::LinkTable* links;
};

py::array empty(const Backend& /*backend*/, py::ssize_t entries, const py::dtype& dtype) {
  const SpareBuffers::Lease memory = SpareBuffers::lease(entries * dtype.itemsize());
  return {dtype, py::array::ShapeContainer{entries}, memory.data, memory.owner};
}

py::object solve_siso(const Backend& backend, py::handle grouping, const py::tuple& shape,
                      const py::tuple& h_ri, const py::tuple& h_it, py::handle h_rt,
                      double tx_power, const std::string& method, int threads) {
  const Layout layout = layout_of(grouping);
  const BatchShape batch(shape);
  const detail::BasisFinder chosen = method == "eig" ? detail::eigen_basis_finder() : nullptr;
  return dispatch(
      backend.surfaces, values_of(h_ri), [&](const auto& kernels, auto zero) -> py::object {
        using T = decltype(zero);
        using C = std::complex<T>;
        py::list results;
        const detail::SisoProblem<T> problem{layout,
                                             batch.operand<C>(h_ri, layout.elements),
                                             batch.operand<C>(h_it, layout.elements),
                                             batch.operand<C>(h_rt, 1),
                                             tx_power,
                                             batch.stored_form<T>(results, layout.width),
                                             batch.output<C>(results),
                                             batch.output<T>(results),
                                             batch.output<T>(results)};
        const bool finite =
            run(batch.items(), 5 * layout.elements + 20, threads,
                [&](Schedule schedule) { return kernels.solve_siso(problem, chosen, schedule); });
        return finite ? py::object(results) : py::none();
      });
}

py::object solve_mimo(const Backend& backend, py::handle grouping, const py::tuple& shape,
                      Index n_rx, Index n_tx, const py::tuple& h_ri, const py::tuple& h_it,
                      py::handle h_rt, py::handle weights, double tx_power,
                      const std::string& method, double tol, Index max_iter, int threads) {
  require(n_rx > 0 && n_tx > 0 && max_iter > 0, "expected positive sizes");
  const Layout layout = layout_of(grouping);
  const BatchShape batch(shape);
  return dispatch(backend.links, values_of(h_ri), [&](auto kernel, auto zero) -> py::object {
    using T = decltype(zero);
    using C = std::complex<T>;
    py::list results;
    const detail::MimoProblem<T> problem{
        layout,
        n_rx,
        n_tx,
        batch.operand<C>(h_ri, n_rx * layout.elements),
        batch.operand<C>(h_it, n_tx * layout.elements),
        batch.operand<C>(h_rt, n_rx * n_tx),
        batch.operand<double>(weights, n_rx),
        tx_power,
        method == "ascent" ? MimoMethod::ascent : MimoMethod::alternating,
        tol,
        max_iter,
        batch.stored_form<T>(results, layout.width),
        batch.output<C>(results, {n_tx}),
        batch.output<C>(results, {n_rx}),
        batch.output<C>(results, {n_rx, n_tx}),
        batch.output<T>(results, {n_rx}),
        batch.output<T>(results),
        batch.output<T>(results),
        batch.output<std::int64_t>(results),
        batch.output<bool>(results)};
    const bool finite = run(batch.items(), 10 * layout.elements * (n_rx + n_tx) + 5000, threads,
                            [&](Schedule schedule) { return kernel(problem, schedule); });
    return finite ? py::object(results) : py::none();
  });
}

void expand(const Backend& backend, py::handle grouping, py::handle modes, py::handle out,
            bool as_blocks, int threads) {
  const Layout layout = layout_of(grouping);
  require(!as_blocks || layout.run_count == 1, "blocks need groups of one size");
  dispatch(backend.surfaces, out, [&](const auto& kernels, auto zero) {
    using T = decltype(zero);
    const py::array from = checked<T>(modes);
    py::array to = checked<std::complex<T>>(out);
    const Index side = as_blocks ? layout.runs[0].size : layout.elements;
    const Index items = from.size() / layout.width * (as_blocks ? layout.runs[0].count : 1);
    require(to.size() == items * side * side, "the output does not match the modes");
    const detail::ExpandJob<T> job{layout, static_cast<const T*>(from.data()),
                                   static_cast<std::complex<T>*>(to.mutable_data()), as_blocks,
                                   to.nbytes() >= (8 << 20)};
    return run(items, side * side, threads,
               [&](Schedule schedule) { return kernels.expand(job, schedule); });
  });
}

bool apply(const Backend& backend, py::handle grouping, const py::tuple& shape,
           const py::tuple& modes, const py::tuple& x, py::handle out, int threads) {
  const Layout layout = layout_of(grouping);
  const BatchShape batch(shape);
  return dispatch(backend.surfaces, out, [&](const auto& kernels, auto zero) {
    using T = decltype(zero);
    using C = std::complex<T>;
    py::array to = checked<C>(out);
    require(to.size() == batch.items() * layout.elements, "the output does not match the batch");
    const detail::ApplyJob<T> job{layout, batch.operand<T>(modes, layout.width),
                                  batch.operand<C>(x, layout.elements),
                                  static_cast<C*>(to.mutable_data())};
    return run(batch.items(), 3 * layout.elements, threads,
               [&](Schedule schedule) { return kernels.apply(job, schedule); });
  });
}

}  // namespace
}  // namespace bdris::python

PYBIND11_MODULE(_core, module) {
  namespace bp = bdris::python;
  module.attr("compiler") = BDRIS_COMPILER;
  module.attr("eigen_version") = bdris::detail::eigen_version();
  module.def("usable_instruction_sets", &bdris::detail::usable_instruction_sets);
  pybind11::class_<bp::Backend>(module, "Backend")
      .def(pybind11::init<const pybind11::capsule&, const pybind11::capsule&>())
      .def_property_readonly("vector_bytes",
                             [](const bp::Backend& b) { return b.surfaces->vector_bytes; })
      .def("empty", &bp::empty)
      .def("solve_siso", &bp::solve_siso)
      .def("solve_mimo", &bp::solve_mimo)
      .def("expand", &bp::expand)
      .def("apply", &bp::apply);
}
