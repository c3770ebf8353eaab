// The Wiring, Components, Table and Unitary of _problem/, and Backend.apply_restricted.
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

inline bool is_table(py::handle object) {
  return !object.is_none() && py::hasattr(object, BDRIS_NAME("blocks"));
}

inline detail::Restriction wiring_of(py::handle object, const detail::Layout& layout) {
  const Index n = layout.elements;
  detail::Restriction wiring;
  wiring.steps = indices(object.attr(BDRIS_NAME("steps")), n, n);
  const py::object chords = object.attr(BDRIS_NAME("chords"));
  wiring.chord_count = checked<Index>(chords).size() / 2;
  wiring.chords = indices(chords, 2 * wiring.chord_count, n);
  require(wiring.steps != nullptr, "expected steps");
  Index place = 0;
  const Index* chord = wiring.chords;
  const Index* const end = chord + 2 * wiring.chord_count;
  for (const detail::Run& run : layout) {
    for (Index g = 0; g < run.count; ++g) {
      for (Index k = 0; k < run.size; ++k, ++place) {
        require(wiring.steps[place] <= k, "a parent is in another group");
        for (; chord < end && chord[0] == place; chord += 2)
          require(chord[1] < place && chord[1] >= place - k, "a chord leaves its group");
      }
    }
  }
  require(chord == end, "expected chords in the order of their later ends");
  return wiring;
}

inline detail::Restriction components_of(py::handle object, const detail::Layout& layout) {
  detail::Restriction components = wiring_of(object.attr(BDRIS_NAME("wiring")), layout);
  const py::array table = checked<std::complex<double>>(object.attr(BDRIS_NAME("admittances")));
  components.admittances = static_cast<const std::complex<double>*>(table.data());
  components.states = table.size();
  const Index n = layout.elements;
  const Index wires = n - std::count(components.steps, components.steps + n, 0);
  require(components.states > 0 && components.parts(layout) == n + wires + components.chord_count,
          "expected a table, and one tree for each group");
  return components;
}

// A table's states count once for each of its subcarriers.
inline detail::Restriction restriction_of(py::handle object, const detail::Layout& layout) {
  if (py::hasattr(object, BDRIS_NAME("admittances"))) return components_of(object, layout);
  if (py::hasattr(object, BDRIS_NAME("steps"))) return wiring_of(object, layout);
  detail::Restriction restriction;
  restriction.is_unitary = !is_table(object);
  if (restriction.is_unitary) return restriction;
  const py::array blocks = checked<std::complex<double>>(object.attr(BDRIS_NAME("blocks")));
  const Index size = layout.runs[0].size;
  restriction.table = static_cast<const std::complex<double>*>(blocks.data());
  restriction.states = blocks.size() / (size * size);
  restriction.ring =
      indices(object.attr(BDRIS_NAME("ring")), restriction.states, restriction.states);
  require(layout.run_count == 1 && restriction.states > 0 &&
              (!restriction.ring || (size == 1 && restriction.states > 1)),
          "the table does not match the groups");
  return restriction;
}

// Adds the "settings" of the restriction to `answer`, and runs the kernel that finds them.
template <class Links>
bool build(detail::Status (*kernel)(const detail::RestrictedProblem<Links>&, detail::Schedule),
           const Links& links, py::handle restriction, const BatchShape& batch, int threads,
           py::dict& answer) {
  const detail::Layout& layout = links.layout;
  detail::RestrictedProblem<Links> job{links, restriction_of(restriction, layout), nullptr,
                                       nullptr};
  require(!job.restriction.admittances, "real components have no closed form");
  const py::handle key = BDRIS_NAME("settings");
  if (job.restriction.steps) {
    job.restriction.chord_count = 0;  // The forest delivers all the power.
    job.values = batch.spare_output<double>(answer, key, 2 * layout.elements);
  } else {
    job.states = batch.spare_output<Index>(answer, key, layout.runs[0].count);
  }
  return run(batch.items(), (10 + job.restriction.states) * layout.elements, threads,
             [&](detail::Schedule s) { return kernel(job, s); });
}

inline bool apply_restricted(const Backend& backend, py::handle object, py::handle settings,
                             py::handle x, py::handle out, int threads) {
  const detail::Layout layout = layout_of(object.attr(BDRIS_NAME("walk")));
  const detail::Restriction restriction = restriction_of(object, layout);
  return dispatch(backend.restricted, out, [&](const auto& kernels, auto zero) {
    using C = std::complex<decltype(zero)>;
    py::array to = checked<C>(out);
    BatchShape batch(to, 1);
    const Index n = layout.elements;
    require(to.size() == batch.items() * n && !settings.is_none(), "the output does not match");
    detail::RestrictedProduct<decltype(zero)> job{
        layout, restriction, {}, {}, batch.operand<C>(x, 1, n), static_cast<C*>(to.mutable_data())};
    if (!restriction.is_discrete()) {
      job.values = batch.operand<double>(settings, 1, restriction.width(layout));
    } else {
      job.states = batch.operand<Index>(settings, 1, restriction.parts(layout));
      indices(settings, checked<Index>(settings).size(), restriction.states);
    }
    return run(batch.items(), 5 * n, threads,
               [&](detail::Schedule s) { return kernels.apply(job, s); });
  });
}

}  // namespace bdris::python
