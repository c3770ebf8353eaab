// A Python module that holds one instruction set's kernel table, as the capsule `table`.
#include <Python.h>

#include "named_table.hpp"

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
  const auto [name, table] = bdris::detail::kernel_table();
  PyObject* capsule = PyCapsule_New(const_cast<void*>(table), name, nullptr);
  const bool added = capsule && PyModule_AddObjectRef(module, "table", capsule) == 0;
  Py_XDECREF(capsule);
  if (added) return module;
  Py_DECREF(module);
  return nullptr;
}
