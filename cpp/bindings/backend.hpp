// The kernels of one instruction set, and the choice of precision.
#pragma once

#include "arrays.hpp"
#include "tables.hpp"

namespace bdris::python {

inline const detail::KernelTable& table_in(const py::capsule& capsule) {
  const void* table = PyCapsule_GetPointer(capsule.ptr(), detail::KernelTable::kName);
  if (!table) throw py::error_already_set();
  return *static_cast<const detail::KernelTable*>(table);
}

struct Backend {
  Backend(const py::capsule& for_surfaces, const py::capsule& for_links)
      : surfaces(&table_in(for_surfaces).surfaces),
        links(&table_in(for_links).links),
        restricted(&table_in(for_links).restricted),
        vector_bytes(table_in(for_surfaces).vector_bytes) {
    require(links->full.solve_mimo != nullptr, "expected a module with kernels for links");
  }

  const detail::SurfaceTable* surfaces;
  const detail::LinkTable* links;
  const detail::RestrictedTable* restricted;
  int vector_bytes;
};

template <class T, class Table>
const auto& in_precision(const Table* table) {
  if constexpr (std::is_same_v<T, double>) {
    return table->full;
  } else {
    return table->single;
  }
}

// Calls body with the kernels for the precision of `array`, and a zero of that precision.
template <class Table, class Body>
auto dispatch(const Table* table, py::handle array, const Body& body) {
  return holds<std::complex<double>>(array) ? body(table->full, 0.0) : body(table->single, 0.0F);
}

}  // namespace bdris::python
