// A Function of _problem/function.py, as the search calls it: on this thread, without the GIL.
#pragma once

#include "arrays.hpp"
#include "bdris/detail/surface/job.hpp"
#include "gil.hpp"

namespace bdris::python {

class Function {
 public:
  Function(const py::object& function, detail::BandSizes sizes, bool is_band)
      : value_(BDRIS_FIELD(function, "value")),
        differences_(BDRIS_FIELD(function, "differences")),
        streams_(BDRIS_FIELD(function, "streams").cast<Index>()),
        shapes_{{{sizes.tones, sizes.n_rx, sizes.n_tx}, {sizes.tones, sizes.n_tx, streams_}}},
        axes_(is_band ? 3 : 2) {
    require(streams_ >= 0, "expected no negative number of streams");
  }

  detail::Terms terms() { return {nullptr, 0, call, this, streams_}; }

 private:
  using Number = std::complex<double>;

  // An exception stays set, for `run` to raise.
  static bool call(void* context, detail::FunctionCall& call) {
    Function& self = *static_cast<Function*>(context);
    retake_gil(self.thread_);
    try {
      self.ask(call);
    } catch (py::error_already_set& error) {
      error.restore();
    } catch (const py::builtin_exception& error) {
      error.set_error();
    }
    const bool is_answered = PyErr_Occurred() == nullptr;
    PyEval_SaveThread();
    return is_answered;
  }

  [[nodiscard]] Index size(int part) const {
    return shapes_[part][0] * shapes_[part][1] * shapes_[part][2];
  }

  // The arguments are fresh arrays, which the function may change or keep. Both methods return a
  // tuple of the value and then the gradients, if there are any.
  void ask(detail::FunctionCall& call) {
    const int parts = streams_ > 0 ? 2 : 1;
    const py::tuple arguments(parts);
    const auto& api = py::detail::npy_api::get();
    for (int part = 0; part < parts; ++part) {
      PyObject* const array =
          api.PyArray_NewFromDescr_(api.PyArray_Type_, Py_NewRef(dtype_of<Number>()), axes_,
                                    &shapes_[part][3 - axes_], nullptr, nullptr, 0, nullptr);
      if (!array) return;
      PyTuple_SetItem(arguments.ptr(), part, array);
      std::copy_n(call.point + part * size(0), size(part),
                  reinterpret_cast<Number*>(py::detail::array_proxy(array)->data));
    }
    const py::handle method = call.is_for_differences ? differences_ : value_;
    const auto reply = py::reinterpret_steal<py::tuple>(call_python(method.ptr(), arguments.ptr()));
    if (!reply) return;
    require(PyTuple_Check(reply.ptr()) != 0, "expected a tuple");
    call.value = PyFloat_AsDouble(py::object(reply[0]).ptr());
    call.has_gradient = reply.size() > 1;
    for (int part = 0; part < parts && call.has_gradient; ++part) {
      const py::array gradient = checked<Number>(py::object(reply[part + 1]));
      require(gradient.size() == size(part), "a gradient does not match its argument");
      std::copy_n(static_cast<const Number*>(gradient.data()), size(part),
                  call.gradient + part * size(0));
    }
  }

  py::object value_, differences_;
  Index streams_;
  std::array<std::array<Py_intptr_t, 3>, 2> shapes_;  // Of h and w.
  int axes_;
  PyThreadState* thread_ = PyThreadState_Get();
};

}  // namespace bdris::python
