// The kernels of one instruction set, and the choice of precision.
#pragma once

#include "arrays.hpp"
#include "kernels.hpp"

namespace bdris::python {

template <class Table>
const Table* table_in(const py::capsule& capsule) {
  const void* table = PyCapsule_GetPointer(capsule.ptr(), Table::kName);
  if (!table) throw py::error_already_set();
  return static_cast<const Table*>(table);
}

struct Backend {
  Backend(const py::capsule& surface_table, const py::capsule& link_table)
      : surfaces(table_in<detail::SurfaceTable>(surface_table)),
        links(table_in<detail::LinkTable>(link_table)) {}

  const detail::SurfaceTable* surfaces;
  const detail::LinkTable* links;
};

// Calls body with the kernels for the precision of `array`, and a zero of that precision.
template <class Table, class Body>
auto dispatch(const Table* table, py::handle array, const Body& body) {
  return holds<std::complex<double>>(array) ? body(table->full, 0.0) : body(table->single, 0.0F);
}

}  // namespace bdris::python
