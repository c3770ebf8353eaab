// Once Python is exiting, it ends any other thread that asks for the GIL. On Linux pthread_exit
// would then unwind through destructors that need the GIL, or that may not throw, and abort. So
// the thread sleeps here until the process ends, as CPython's own do from 3.14 on.
//
// This file is compiled without exceptions. The C library then calls the handler without the help
// of the C++ runtime, which crashes in such an unwinding if it is libc++.
#include "gil.hpp"

#ifdef __linux__
#include <pthread.h>
#include <unistd.h>
#endif

namespace bdris::python {
namespace {

template <class Body>
void or_sleep(const Body& body) {
#ifdef __linux__
  const auto sleep_for_ever = [](void* /*unused*/) {
    while (true) pause();
  };
  pthread_cleanup_push(sleep_for_ever, nullptr);
  body();
  pthread_cleanup_pop(0);
#else
  body();
#endif
}

}  // namespace

void retake_gil(PyThreadState* state) {
  or_sleep([state] { PyEval_RestoreThread(state); });
}

PyObject* call_python(PyObject* function, PyObject* arguments) {
  PyObject* result = nullptr;
  or_sleep([&] { result = PyObject_Call(function, arguments, nullptr); });
  return result;
}

}  // namespace bdris::python
