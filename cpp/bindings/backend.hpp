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
  // The first module may have wider packs, and has only some kernels.
  Backend(const py::capsule& for_surfaces, const py::capsule& for_links)
      : table(table_in(for_links)) {
    require(table.objectives != nullptr, "expected a module with kernels for links");
    const detail::KernelTable& wide = table_in(for_surfaces);
    const auto take = [](auto& to, const auto& from) {
      to.expand = from.expand;
      to.apply = from.apply;
      to.solvers.siso = from.solvers.siso;
    };
    take(table.single, wide.single);
    take(table.full, wide.full);
    table.vector_bytes = wide.vector_bytes;
  }

  detail::KernelTable table;
};

// Calls body with the kernels for the precision of `array`, and a zero of that precision.
template <class Body>
auto dispatch(const Backend& backend, py::handle array, const Body& body) {
  return holds<std::complex<double>>(array) ? body(backend.table.full, 0.0)
                                            : body(backend.table.single, 0.0F);
}

}  // namespace bdris::python
