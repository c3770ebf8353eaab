// The Forest and the Table of _surface/, and Backend.apply_built.
#pragma once

#include "backend.hpp"
#include "call.hpp"

namespace bdris::python {

// Null for None. The object must outlive the pointer.
inline const Index* indices(py::handle object, Index count, Index limit) {
  if (object.is_none()) return nullptr;
  const py::array array = checked<Index>(object);
  const auto* const data = static_cast<const Index*>(array.data());
  require(array.size() == count, "expected another number of indices");
  const auto beyond = [limit](Index i) { return i < 0 || i >= limit; };
  require(std::none_of(data, data + count, beyond), "an index is out of range");
  return data;
}

inline detail::Hardware hardware_of(py::handle object, const detail::Layout& layout) {
  detail::Hardware hardware{};
  if (py::hasattr(object, BDRIS_NAME("steps"))) {
    hardware.steps = indices(object.attr(BDRIS_NAME("steps")), layout.elements, layout.elements);
    require(hardware.steps != nullptr, "expected steps");
    const Index* step = hardware.steps;
    for (const detail::Run& run : layout) {
      for (Index g = 0; g < run.count; ++g) {
        for (Index k = 0; k < run.size; ++k) require(*step++ <= k, "a parent is in another group");
      }
    }
    return hardware;
  }
  const py::array blocks = checked<std::complex<double>>(object.attr(BDRIS_NAME("blocks")));
  const Index size = layout.runs[0].size;
  hardware.table = static_cast<const std::complex<double>*>(blocks.data());
  hardware.states = blocks.size() / (size * size);
  hardware.ring = indices(object.attr(BDRIS_NAME("ring")), hardware.states, hardware.states);
  require(layout.run_count == 1 && hardware.states > 0 &&
              (!hardware.ring || (size == 1 && hardware.states > 1)),
          "the table does not match the groups");
  return hardware;
}

// Adds the "settings" of the hardware to `answer`, and runs the kernel that finds them.
template <class Links>
bool build(detail::Status (*kernel)(const detail::BuiltProblem<Links>&, detail::Schedule),
           const Links& links, py::handle hardware, const BatchShape& batch, int threads,
           py::dict& answer) {
  const detail::Layout& layout = links.layout;
  detail::BuiltProblem<Links> job{links, hardware_of(hardware, layout), nullptr, nullptr};
  const py::handle key = BDRIS_NAME("settings");
  if (job.hardware.steps) {
    job.nodes = batch.spare_output<double>(answer, key, 2 * layout.elements);
  } else {
    job.states = batch.spare_output<Index>(answer, key, layout.runs[0].count);
  }
  return run(batch.items(), (10 + job.hardware.states) * layout.elements, threads,
             [&](detail::Schedule s) { return kernel(job, s); });
}

inline bool apply_built(const Backend& backend, py::handle object, py::handle settings,
                        py::handle x, py::handle out, int threads) {
  const detail::Layout layout = layout_of(object.attr(BDRIS_NAME("walk")));
  const detail::Hardware hardware = hardware_of(object, layout);
  return dispatch(backend.hardware, out, [&](const auto& kernels, auto zero) {
    using C = std::complex<decltype(zero)>;
    py::array to = checked<C>(out);
    BatchShape batch(to, 1);
    const Index n = layout.elements;
    require(to.size() == batch.items() * n && !settings.is_none(), "the output does not match");
    detail::BuiltProduct<decltype(zero)> job{
        layout, hardware, {}, {}, batch.operand<C>(x, 1, n), static_cast<C*>(to.mutable_data())};
    if (hardware.steps) {
      job.nodes = batch.operand<double>(settings, 1, 2 * n);
    } else {
      job.states = batch.operand<Index>(settings, 1, layout.runs[0].count);
      indices(settings, checked<Index>(settings).size(), hardware.states);
    }
    return run(batch.items(), 5 * n, threads,
               [&](detail::Schedule s) { return kernels.apply(job, s); });
  });
}

}  // namespace bdris::python
