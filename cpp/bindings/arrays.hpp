// NumPy arrays in and out. The Python layer explains bad input; the checks here only make sure
// that no call can read or write outside an array.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <array>
#include <complex>
#include <forward_list>
#include <vector>

#include "bdris/detail/surface/layout.hpp"
#include "spare_buffers.hpp"

// A Python string that is made once, for the name of a field or of a result.
#define BDRIS_NAME(text)                                            \
  [] {                                                              \
    static PyObject* const name = PyUnicode_InternFromString(text); \
    return pybind11::handle(name);                                  \
  }()

#define BDRIS_FIELD(from, text) pybind11::object(pybind11::getattr(from, BDRIS_NAME(text)))

namespace bdris::python {

using detail::Index;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

inline bool is_text(py::handle text, const char* wanted) {
  require(PyUnicode_Check(text.ptr()) != 0, "expected a name");
  return PyUnicode_CompareWithASCIIString(text.ptr(), wanted) == 0;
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
    for (const py::handle axis : shape) append(axis.cast<Index>());
  }

  BatchShape(const py::array& array, int core_axes) {
    for (int axis = 0; axis < array.ndim() - core_axes; ++axis) append(array.shape(axis));
  }

  [[nodiscard]] Index items() const { return items_; }

  [[nodiscard]] Index items_in_last(int axes) const {
    Index items = 1;
    for (int axis = std::max(axes_ - axes, 0); axis < axes_; ++axis) items *= shape_[axis];
    return items;
  }

  // With the length 1 for so many of its last axes.
  [[nodiscard]] BatchShape collapsed(int axes) const {
    BatchShape other{py::tuple()};
    for (int axis = 0; axis < axes_; ++axis) other.append(axis + axes < axes_ ? shape_[axis] : 1);
    return other;
  }

  // From None, or from an array whose last `core_axes` hold `length` values and whose others
  // broadcast to the batch. The array and this shape must outlive the operand.
  template <class V>
  [[nodiscard]] detail::Operand<V> operand(py::handle object, int core_axes, Index length) {
    if (object.is_none()) return {nullptr, length, nullptr};
    const py::array array = checked<V>(object);
    const bool broadcast = items_ > 0 && array.size() != items_ * length;
    return {static_cast<const V*>(array.data()), length,
            broadcast ? rows_of(array, core_axes, length) : nullptr};
  }

  // Puts a read-only array of shape batch + `core` into `answer`, and returns its memory.
  template <class V>
  V* output(py::dict& answer, py::handle name, std::initializer_list<Index> core = {},
            SpareBuffers::Lease memory = {}) const {
    return static_cast<V*>(add(answer, name, dtype_of<V>(), core, std::move(memory)));
  }

  // The same for a large result, whose memory may be that of an earlier one.
  template <class V>
  V* spare_output(py::dict& answer, py::handle name, Index width) const {
    return output<V>(answer, name, {width}, SpareBuffers::lease(items_ * width * Index{sizeof(V)}));
  }

 private:
  static constexpr int kMostAxes = 64;

  void append(Index length) {
    require(axes_ < kMostAxes && length >= 0, "too many batch axes, or a negative one");
    shape_[axes_++] = length;
    items_ *= length;
  }

  // The row that each item uses: broadcasting repeats row numbers, not channels.
  const Index* rows_of(const py::array& array, int core_axes, Index length) {
    std::vector<Index>& rows = maps_.emplace_front(static_cast<std::size_t>(items_));
    Index filled = 1;
    Index step = 1;
    Index own = array.ndim() - core_axes;
    for (int axis = axes_ - 1; axis >= 0; --axis) {
      const Index size = own > 0 ? array.shape(--own) : 1;
      require(size == 1 || size == shape_[axis], "an array does not broadcast to the batch");
      for (Index i = filled; i < filled * shape_[axis]; ++i) {
        rows[i] = rows[i - filled] + (size == 1 ? 0 : step);
      }
      filled *= shape_[axis];
      step *= size;
    }
    require(array.size() == step * length, "an array does not match the batch");
    return rows.data();
  }

  // Straight through NumPy's C interface, which saves a microsecond of a small call.
  void* add(py::dict& answer, py::handle name, PyObject* dtype, std::initializer_list<Index> core,
            SpareBuffers::Lease memory) const {
    std::array<Py_intptr_t, kMostAxes + 2> shape;
    std::copy(core.begin(), core.end(), std::copy_n(shape_.begin(), axes_, shape.begin()));
    const auto& api = py::detail::npy_api::get();
    const auto array = py::reinterpret_steal<py::array>(api.PyArray_NewFromDescr_(
        api.PyArray_Type_, Py_NewRef(dtype), axes_ + static_cast<int>(core.size()), shape.data(),
        nullptr, memory.data, 0, nullptr));
    if (!array) throw py::error_already_set();
    if (memory.data && api.PyArray_SetBaseObject_(array.ptr(), memory.owner.release().ptr()) != 0)
      throw py::error_already_set();
    py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    answer[name] = array;
    return py::detail::array_proxy(array.ptr())->data;
  }

  std::array<Py_intptr_t, kMostAxes> shape_;
  int axes_ = 0;
  Index items_ = 1;
  std::forward_list<std::vector<Index>> maps_;
};

// From a Grouping of _problem/grouping.py, which must outlive the layout.
inline detail::Layout layout_of(py::handle grouping) {
  const py::array runs = checked<Index>(BDRIS_FIELD(grouping, "runs"));
  require(runs.size() > 0 && runs.size() % 2 == 0, "expected pairs of size and count");
  detail::Layout layout{static_cast<const detail::Run*>(runs.data()), runs.size() / 2, nullptr, 0,
                        0};
  const auto most_modes = BDRIS_FIELD(grouping, "most_modes").cast<Index>();
  require(most_modes >= detail::kFewModes, "expected four modes or more");
  for (const detail::Run& run : layout) {
    require(run.size > 0 && run.count > 0, "expected positive sizes and counts");
    layout.elements += run.count * run.size;
  }
  layout = layout.with_modes(most_modes);
  const py::object order = BDRIS_FIELD(grouping, "order");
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
