// The private module bdris_fast._core. Its parts are headers, so that pybind11 compiles once.
#include "cpu.hpp"
#include "solve.hpp"
#include "surface.hpp"

PYBIND11_MODULE(_core, module, pybind11::mod_gil_not_used()) {
  namespace bp = bdris::python;
  // pybind11 finds NumPy at its first use, and lets go of the GIL for that in a way that aborts
  // if Python is exiting. So that use is here, not in some thread's first call.
  bp::dtype_of<double>();
  const auto note_main_thread = [] {
    const auto main_thread = pybind11::module_::import("threading").attr("main_thread")();
    bp::WithoutGil::main_thread = main_thread.attr("ident").cast<unsigned long>();
  };
  note_main_thread();
#ifndef _WIN32  // In a child, the thread that forked is the main one.
  pybind11::module_::import("os").attr("register_at_fork")(
      pybind11::arg("after_in_child") = pybind11::cpp_function(note_main_thread));
#endif
  module.attr("compiler") = BDRIS_COMPILER;
  module.attr("eigen_version") = bdris::detail::eigen_version();
  module.def("usable_instruction_sets", [] {
    pybind11::list names;
    for (const std::string& name : bdris::detail::usable_instruction_sets()) names.append(name);
    return names;
  });
  pybind11::class_<bp::Backend>(module, "Backend")
      .def(pybind11::init<const pybind11::capsule&, const pybind11::capsule&>())
      .def_property_readonly("vector_bytes",
                             [](const bp::Backend& b) { return b.table.vector_bytes; })
      .def("empty", &bp::empty)
      .def("solve", &bp::solve)
      .def("expand", &bp::expand)
      .def("apply", &bp::apply)
      .def("apply_restricted", &bp::apply_restricted);
}
