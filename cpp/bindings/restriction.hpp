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

inline detail::Graph wiring_of(py::handle object, const detail::Layout& layout) {
  const Index n = layout.elements;
  detail::Graph wiring;
  wiring.steps = indices(BDRIS_FIELD(object, "steps"), n, n);
  const py::object chords = BDRIS_FIELD(object, "chords");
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

// Its entries have `size` numbers on each subcarrier.
inline detail::Choices choices_of(py::handle object, py::handle entries, Index size) {
  const py::array all = checked<std::complex<double>>(entries);
  const auto tones = BDRIS_FIELD(object, "tones").cast<Index>();
  require(tones > 0 && all.size() >= size * tones, "expected a table");
  return {static_cast<const std::complex<double>*>(all.data()), all.size() / (size * tones), tones};
}

// The object must outlive the restriction.
inline detail::Restriction restriction_of(py::handle object, const detail::Layout& layout) {
  using Kind = detail::SurfaceKind;
  if (object.is_none()) return {};
  const py::object kind = BDRIS_FIELD(object, "kind");
  if (is_text(kind, "wiring")) return {Kind::wiring, wiring_of(object, layout)};
  if (is_text(kind, "unitary")) return {Kind::unitary};
  if (is_text(kind, "states")) {
    const Index size = layout.runs[0].size;
    detail::Choices table = choices_of(object, BDRIS_FIELD(object, "blocks"), size * size);
    table.ring = indices(BDRIS_FIELD(object, "ring"), table.count, table.count);
    require(layout.run_count == 1 && (!table.ring || (size == 1 && table.count > 1)),
            "the table does not match the groups");
    return {Kind::states, {}, table};
  }
  require(is_text(kind, "components"), "expected a kind of surface");
  const detail::Restriction circuit{Kind::components,
                                    wiring_of(BDRIS_FIELD(object, "wiring"), layout),
                                    choices_of(object, BDRIS_FIELD(object, "admittances"), 1)};
  const Index n = layout.elements;
  const Index roots = std::count(circuit.wires.steps, circuit.wires.steps + n, 0);
  require(circuit.width(layout) == 2 * n - roots + circuit.wires.chord_count,
          "expected one tree for each group");
  return circuit;
}

// Indices into a table, or None.
inline detail::Operand<Index> settings_of(py::handle object, BatchShape& batch,
                                          const detail::Restriction& restriction,
                                          const detail::Layout& layout) {
  if (!object.is_none()) indices(object, checked<Index>(object).size(), restriction.table.count);
  return batch.operand<Index>(object, 1, restriction.width(layout));
}

inline bool apply_restricted(const Backend& backend, py::handle object, py::handle settings,
                             py::handle x, py::handle out, int threads) {
  const detail::Layout layout = layout_of(BDRIS_FIELD(object, "walk"));
  detail::Restriction restriction = restriction_of(object, layout);
  // In a stored Theta, each subcarrier of a setting has an index of its own.
  restriction.table.count *= std::exchange(restriction.table.tones, 1);
  return dispatch(backend, out, [&](const auto& kernels, auto zero) {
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
      job.states = settings_of(settings, batch, restriction, layout);
    }
    return run(batch.items(), 5 * n, threads,
               [&](detail::Schedule s) { return kernels.apply_restricted(job, s); });
  });
}

}  // namespace bdris::python
