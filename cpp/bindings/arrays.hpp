// NumPy arrays in and out. The Python layer explains bad input; the checks here only make sure
// that no call can read or write outside an array.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <complex>
#include <vector>

#include "bdris/layout.hpp"

namespace bdris::python {

namespace py = pybind11;
using detail::Index;
using Shape = std::vector<py::ssize_t>;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

template <class V>
bool holds(py::handle object) {
  return py::isinstance<py::array_t<V, py::array::c_style>>(object);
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
    for (const py::handle axis : shape) {
      shape_.push_back(axis.cast<py::ssize_t>());
      items_ *= shape_.back();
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
  V* output(py::list& results, std::initializer_list<Index> core = {}) const {
    Shape shape;
    shape.reserve(shape_.size() + core.size());
    shape.insert(shape.end(), shape_.begin(), shape_.end());
    shape.insert(shape.end(), core);
    py::array_t<V> array(std::move(shape));
    V* data = array.mutable_data();
    py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    results.append(std::move(array));
    return data;
  }

 private:
  Shape shape_;
  Index items_ = 1;
};

// From an object with `runs`, an array of (size, count), and `order`, an array or None. The
// object must outlive the layout.
inline detail::Layout layout_of(py::handle grouping) {
  const py::array runs = checked<Index>(grouping.attr("runs"));
  require(runs.size() > 0 && runs.size() % 2 == 0, "expected pairs of size and count");
  detail::Layout layout{static_cast<const detail::Run*>(runs.data()), runs.size() / 2, nullptr, 0,
                        0};
  for (const detail::Run& run : layout) {
    require(run.size > 0 && run.count > 0, "expected positive sizes and counts");
    layout.elements += run.count * run.size;
    layout.width += run.count * detail::record_length(run.size);
  }
  const py::object order = grouping.attr("order");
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
