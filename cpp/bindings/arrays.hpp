// NumPy arrays in and out. The Python layer explains bad input; the checks here only make sure
// that no call can read or write outside an array.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <array>
#include <complex>

#include "bdris/detail/surface/layout.hpp"
#include "spare_buffers.hpp"

namespace bdris::python {

using detail::Index;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

// NumPy keeps its built-in dtypes alive for good.
template <class V>
PyObject* dtype_of() {
  static PyObject* const dtype = py::dtype::of<V>().release().ptr();
  return dtype;
}

template <class V>
bool holds(py::handle object) {
  if (!py::isinstance<py::array>(object)) return false;
  const auto* array = py::detail::array_proxy(object.ptr());
  return (array->flags & py::array::c_style) != 0 &&
         (array->descr == dtype_of<V>() || py::isinstance<py::array_t<V>>(object));
}

template <class V>
py::array checked(py::handle object) {
  require(holds<V>(object), "expected a C-contiguous array of another dtype");
  auto array = py::reinterpret_borrow<py::array>(object);
  require((array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) != 0,
          "expected an aligned array");
  return array;
}

// The leading axes that all the arrays of one call share.
class BatchShape {
 public:
  explicit BatchShape(const py::tuple& shape) {
    require(shape.size() <= kMostAxes, "too many batch axes");
    for (const py::handle axis : shape) {
      shape_[axes_] = axis.cast<Py_intptr_t>();
      items_ *= shape_[axes_++];
    }
  }

  [[nodiscard]] Index items() const { return items_; }

  // From None, or from (array, None or the row of each item).
  template <class V>
  [[nodiscard]] detail::Operand<V> operand(py::handle rows, Index length) const {
    if (rows.is_none()) return {nullptr, length, nullptr};
    const auto pair = rows.cast<py::tuple>();
    const py::array values = checked<V>(pair[0]);
    const auto* data = static_cast<const V*>(values.data());
    if (pair[1].is_none()) {
      require(values.size() == items_ * length, "an array does not match the batch");
      return {data, length, nullptr};
    }
    const py::array map = checked<Index>(pair[1]);
    require(map.size() == items_, "a row map does not match the batch");
    const auto* picks = static_cast<const Index*>(map.data());
    const Index available = values.size() / length;
    for (Index i = 0; i < items_; ++i)
      require(picks[i] >= 0 && picks[i] < available, "a row is out of range");
    return {data, length, picks};
  }

  // Appends a read-only array of shape batch + `core` to `results`, and returns its memory.
  template <class V>
  V* output(py::list& results, std::initializer_list<Index> core = {},
            SpareBuffers::Lease memory = {}) const {
    // Straight through NumPy's C interface, which saves a microsecond of a small call.
    std::array<Py_intptr_t, kMostAxes + 2> shape = shape_;
    std::copy(core.begin(), core.end(), shape.begin() + axes_);
    const auto& api = py::detail::npy_api::get();
    auto array = py::reinterpret_steal<py::array>(api.PyArray_NewFromDescr_(
        api.PyArray_Type_, Py_NewRef(dtype_of<V>()), axes_ + static_cast<int>(core.size()),
        shape.data(), nullptr, memory.data, 0, nullptr));
    if (!array) throw py::error_already_set();
    if (memory.data && api.PyArray_SetBaseObject_(array.ptr(), memory.owner.release().ptr()) != 0)
      throw py::error_already_set();
    V* data = reinterpret_cast<V*>(py::detail::array_proxy(array.ptr())->data);
    py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    results.append(std::move(array));
    return data;
  }

  template <class T>
  T* stored_form(py::list& results, Index width) const {
    return output<T>(results, {width}, SpareBuffers::lease(items_ * width * Index{sizeof(T)}));
  }

 private:
  static constexpr std::size_t kMostAxes = 64;
  std::array<Py_intptr_t, kMostAxes + 2> shape_{};
  int axes_ = 0;
  Index items_ = 1;
};

// From an object with `runs`, an array of (size, count), and `order`, an array or None. The
// object must outlive the layout.
inline detail::Layout layout_of(py::handle grouping) {
  static const py::handle runs_name = PyUnicode_InternFromString("runs");
  static const py::handle order_name = PyUnicode_InternFromString("order");
  const py::array runs = checked<Index>(grouping.attr(runs_name));
  require(runs.size() > 0 && runs.size() % 2 == 0, "expected pairs of size and count");
  detail::Layout layout{static_cast<const detail::Run*>(runs.data()), runs.size() / 2, nullptr, 0,
                        0};
  for (const detail::Run& run : layout) {
    require(run.size > 0 && run.count > 0, "expected positive sizes and counts");
    layout.elements += run.count * run.size;
    layout.width += run.count * detail::record_length(run.size);
  }
  const py::object order = grouping.attr(order_name);
  if (order.is_none()) return layout;
  const py::array places = checked<Index>(order);
  require(places.size() == layout.elements, "the order does not match the runs");
  layout.order = static_cast<const Index*>(places.data());
  for (Index i = 0; i < layout.elements; ++i) {
    require(layout.order[i] >= 0 && layout.order[i] < layout.elements,
            "an element is out of range");
  }
  return layout;
}

}  // namespace bdris::python
