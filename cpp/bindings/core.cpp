// The private module bdris_fast._core. Each family is a header, so that pybind11 compiles once.
#include "cpu.hpp"
#include "mimo.hpp"
#include "search.hpp"
#include "siso.hpp"
#include "surface.hpp"

PYBIND11_MODULE(_core, module, pybind11::mod_gil_not_used()) {
  namespace bp = bdris::python;
  // pybind11 finds NumPy at its first use, and lets go of the GIL for that in a way that aborts
  // if Python is exiting. So that use is here, not in some thread's first call.
  bp::dtype_of<double>();
  module.attr("compiler") = BDRIS_COMPILER;
  module.attr("eigen_version") = bdris::detail::eigen_version();
  module.def("usable_instruction_sets", [] {
    pybind11::list names;
    for (const std::string& name : bdris::detail::usable_instruction_sets()) names.append(name);
    return names;
  });
  pybind11::class_<bp::Backend>(module, "Backend")
      .def(pybind11::init<const pybind11::capsule&, const pybind11::capsule&>())
      .def_property_readonly("vector_bytes", [](const bp::Backend& b) { return b.vector_bytes; })
      .def("empty", &bp::empty)
      .def("solve_siso", &bp::solve_siso)
      .def("solve_mimo", &bp::solve_mimo)
      .def("search", &bp::search)
      .def("expand", &bp::expand)
      .def("apply", &bp::apply)
      .def("apply_restricted", &bp::apply_restricted);
}
