// One batch call without the GIL.
#pragma once

#include <chrono>
#include <thread>

#include "arrays.hpp"
#include "threads.hpp"

namespace bdris::python {

// Once Python is exiting, it ends any other thread that asks for the GIL with pthread_exit. That
// would unwind through destructors that need the GIL, or that may not throw, and abort. So the
// thread sleeps here until the process ends, as CPython's own do from 3.14 on.
inline void retake_gil(PyThreadState* state) {
  struct Sleeper {
    bool ending = true;
    ~Sleeper() {
      if (!ending) return;
      while (true) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } sleeper;
  PyEval_RestoreThread(state);
  sleeper.ending = false;
}

class WithoutGil {
 public:
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { retake_gil(state_); }

  // Runs Python's signal handlers. True if one raised, as that of Ctrl-C does.
  bool interrupted() {
    retake_gil(state_);
    const bool raised = PyErr_CheckSignals() != 0;
    state_ = PyEval_SaveThread();
    return raised;
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

// False if the kernel met a number that is not finite. `cost` is about the nanoseconds of an item.
inline bool run(Index items, Index cost, int threads,
                const std::function<detail::Status(detail::Schedule)>& kernel) {
  if (items == 0) return true;
  // Claims of some 50 microseconds, in whole packs where the items are small.
  Index grain = std::max<Index>(1, 50000 / cost);
  if (grain > 16) grain -= grain % 16;
  detail::Status status = detail::Status::done;
  {
    WithoutGil released;
    status =
        detail::run_batch({items, grain, threads}, kernel, [&] { return released.interrupted(); });
  }
  if (PyErr_Occurred()) throw py::error_already_set();
  if (status == detail::Status::out_of_memory) throw std::bad_alloc();
  return status == detail::Status::done;
}

}  // namespace bdris::python
