// Memory for large results. A simulator solves batch after batch of one size, and the system
// would hand out and zero fresh pages each time, which costs as much as filling them. So the last
// two buffers to be freed, of at most 64 MiB each, are kept for the next calls.
#pragma once

#include <pybind11/numpy.h>

#include <array>
#include <atomic>
#include <cstdint>

namespace bdris::python {

namespace py = pybind11;

class SpareBuffers {
 public:
  struct Lease {
    char* data;
    py::object owner;  // Gives the memory back when it dies.
  };

  // Uninitialised memory on a cache line, or no data if this size is not worth keeping.
  static Lease lease(py::ssize_t bytes) {
    if (bytes < (1 << 20) || bytes > (64 << 20)) return {nullptr, {}};
    py::array buffer = take(bytes + kLine);
    char* data = static_cast<char*>(buffer.mutable_data());
    data += kLine - reinterpret_cast<std::uintptr_t>(data) % kLine;
    const py::capsule owner(static_cast<void*>(buffer.ptr()), give_back);
    buffer.release();
    return {data, owner};
  }

 private:
  static constexpr int kLine = 64;

  static py::array take(py::ssize_t bytes) {
    for (std::atomic<PyObject*>& spare : spares_) {
      auto buffer = py::reinterpret_steal<py::array>(spare.exchange(nullptr));
      if (buffer && buffer.size() == bytes) return buffer;
      py::handle(spare.exchange(buffer.release().ptr())).dec_ref();
    }
    return py::array_t<std::uint8_t>(bytes);
  }

  static void give_back(void* buffer) {
    PyObject* older = spares_[0].exchange(static_cast<PyObject*>(buffer));
    if (older) py::handle(spares_[1].exchange(older)).dec_ref();
  }

  static inline std::array<std::atomic<PyObject*>, 2> spares_{};  // There may be no GIL.
};

}  // namespace bdris::python
