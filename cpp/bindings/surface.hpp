// Backend.empty, .expand and .apply: the uses of a stored form.
#pragma once

#include "backend.hpp"
#include "call.hpp"

namespace bdris::python {

inline py::array empty(const Backend& /*backend*/, py::ssize_t entries, const py::dtype& dtype) {
  const SpareBuffers::Lease memory = SpareBuffers::lease(entries * dtype.itemsize());
  return {dtype, py::array::ShapeContainer{entries}, memory.data, memory.owner};
}

inline void expand(const Backend& backend, py::handle grouping, py::handle modes, py::handle out,
                   bool as_blocks, int threads) {
  const detail::Layout layout = layout_of(grouping);
  require(!as_blocks || layout.run_count == 1, "blocks need groups of one size");
  dispatch(backend, out, [&](const auto& kernels, auto zero) {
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
               [&](detail::Schedule s) { return kernels.expand(job, s); });
  });
}

inline bool apply(const Backend& backend, py::handle grouping, py::handle modes, py::handle x,
                  py::handle out, int threads) {
  const detail::Layout layout = layout_of(grouping);
  return dispatch(backend, out, [&](const auto& kernels, auto zero) {
    using T = decltype(zero);
    using C = std::complex<T>;
    py::array to = checked<C>(out);
    BatchShape batch(to, 1);
    require(to.size() == batch.items() * layout.elements, "the output does not match the layout");
    const detail::ApplyJob<T> job{layout, batch.operand<T>(modes, 1, layout.width),
                                  batch.operand<C>(x, 1, layout.elements),
                                  static_cast<C*>(to.mutable_data())};
    return run(batch.items(), 3 * layout.elements, threads,
               [&](detail::Schedule s) { return kernels.apply(job, s); });
  });
}

}  // namespace bdris::python
