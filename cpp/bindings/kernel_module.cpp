// A Python module that holds one instruction set's kernel table, as the capsule `table`.
#include <Python.h>

#include "kernels.hpp"

// The build defines BDRIS_MODULE_NAME and BDRIS_MODULE_INIT.
PyMODINIT_FUNC BDRIS_MODULE_INIT() {
  static PyModuleDef definition{PyModuleDef_HEAD_INIT,
                                BDRIS_MODULE_NAME,
                                nullptr,
                                -1,
                                nullptr,
                                nullptr,
                                nullptr,
                                nullptr,
                                nullptr};
  PyObject* module = PyModule_Create(&definition);
  if (!module) return nullptr;
#ifdef Py_GIL_DISABLED
  PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
  using bdris::detail::KernelTable;
  auto* table = const_cast<KernelTable*>(&bdris::detail::kKernels);
  PyObject* capsule = PyCapsule_New(table, KernelTable::kName, nullptr);
  const bool added = capsule && PyModule_AddObjectRef(module, "table", capsule) == 0;
  Py_XDECREF(capsule);
  if (added) return module;
  Py_DECREF(module);
  return nullptr;
}
