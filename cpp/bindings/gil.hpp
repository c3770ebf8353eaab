// Lets go of the GIL for a call, in a way that is safe when Python exits meanwhile.
#pragma once

#include <Python.h>

namespace bdris::python {

void retake_gil(PyThreadState* state);

// PyObject_Call, for code that may let go of the GIL meanwhile.
PyObject* call_python(PyObject* function, PyObject* arguments);

class WithoutGil {
 public:
  static inline unsigned long main_thread = 0;  // Its identifier, which the module sets.

  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { retake_gil(state_); }

  // Runs Python's signal handlers, and any `progress`. True if one raised, as that of Ctrl-C does.
  bool interrupted(PyObject* progress, Py_ssize_t finished) {
    // Only the main thread has handlers. Another must not ask for the GIL without need: if that
    // ended it, macOS and Windows would free its stack, which its helpers still use.
    if (!is_main_thread_ && !progress) return false;
    retake_gil(state_);
    if (PyErr_CheckSignals() == 0 && progress) {
      PyObject* const arguments = Py_BuildValue("(n)", finished);
      Py_XDECREF(arguments ? call_python(progress, arguments) : nullptr);
      Py_XDECREF(arguments);
    }
    const bool raised = PyErr_Occurred() != nullptr;
    state_ = PyEval_SaveThread();
    return raised;
  }

 private:
  bool is_main_thread_ = PyThread_get_thread_ident() == main_thread;
  PyThreadState* state_ = PyEval_SaveThread();
};

}  // namespace bdris::python
