// A Program of _problem/program.py, as the search calls it: on this thread, without the GIL.
#pragma once

#include "arrays.hpp"
#include "bdris/detail/surface/job.hpp"
#include "gil.hpp"

namespace bdris::python {

class Functions {
 public:
  // The terms then point into this, and into the program.
  Functions(const py::object& program, detail::BandSizes sizes, bool is_band, detail::Terms& terms)
      : streams_(BDRIS_FIELD(program, "streams").cast<Index>()),
        shapes_{{{sizes.tones, sizes.n_rx, sizes.n_tx}, {sizes.tones, sizes.n_tx, streams_}}},
        axes_(is_band ? 3 : 2) {
    for (const py::handle function : BDRIS_FIELD(program, "functions")) {
      methods_.push_back({BDRIS_FIELD(function, "value"), BDRIS_FIELD(function, "differences")});
      counts_.push_back(BDRIS_FIELD(function, "count").cast<Index>());
      require(counts_.back() > 0, "expected a value of each function");
    }
    require(streams_ >= 0 && !counts_.empty(), "expected an objective, and its streams");
    terms.function = call;
    terms.context = this;
    terms.values = {counts_.data(), static_cast<Index>(counts_.size())};
    terms.streams = streams_;
    terms.full_power = BDRIS_FIELD(program, "full_power").cast<bool>();
    if (const py::object given = BDRIS_FIELD(program, "mask"); !given.is_none()) {
      const py::array mask = checked<bool>(given);
      require(mask.size() == sizes.n_tx * streams_, "the mask does not match the precoder");
      terms.mask = static_cast<const bool*>(mask.data());
    }
  }

 private:
  using Number = std::complex<double>;

  // An exception stays set, for `run` to raise.
  static bool call(void* context, detail::FunctionCall& call) {
    Functions& self = *static_cast<Functions*>(context);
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
  // tuple of the values and then the gradients, if there are any.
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
    const py::handle method = methods_[call.function][call.is_for_differences ? 1 : 0];
    const auto reply = py::reinterpret_steal<py::tuple>(call_python(method.ptr(), arguments.ptr()));
    if (!reply) return;
    require(PyTuple_Check(reply.ptr()) != 0, "expected a tuple");
    const Index count = counts_[call.function];
    if (const py::object values = reply[0]; PyFloat_Check(values.ptr())) {
      if (!call.is_for_differences) call.values[0] = PyFloat_AsDouble(values.ptr());
    } else {
      copy(values, count, call.values);
    }
    call.has_gradient = reply.size() > 1;
    for (int part = 0; part < parts && call.has_gradient; ++part)
      copy(py::object(reply[part + 1]), count * size(part), call.gradients[part]);
  }

  template <class V>
  static void copy(py::handle from, Index count, V* to) {
    const py::array array = checked<V>(from);
    require(array.size() == count, "a reply does not match its function");
    std::copy_n(static_cast<const V*>(array.data()), count, to);
  }

  std::vector<std::array<py::object, 2>> methods_;  // For the values, and for differences.
  std::vector<Index> counts_;
  Index streams_;
  std::array<std::array<Py_intptr_t, 3>, 2> shapes_;  // Of h and w.
  int axes_;
  PyThreadState* thread_ = PyThreadState_Get();
};

}  // namespace bdris::python
