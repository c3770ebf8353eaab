// A numeric argument, read where it lies.
#pragma once

#include <cmath>
#include <utility>

#include "bdris/detail/simd/caches.hpp"
#include "host.hpp"

namespace bdris::matlab {

inline Index count_of(const Dims& dims) {
  Index count = 1;
  for (const Index length : dims) count *= length;
  return count;
}

inline Dims joined(Dims first, const Dims& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// The axes from `first` on, without last ones of length 1, which MATLAB does not keep either.
inline Dims axes_from(const Dims& dims, std::size_t first) {
  Dims rest(dims.begin() + static_cast<Index>(std::min(first, dims.size())), dims.end());
  while (!rest.empty() && rest.back() == 1) rest.pop_back();
  return rest;
}

inline std::string listed(const Dims& numbers, const char* between) {
  std::string text;
  for (const Index number : numbers) text += (text.empty() ? "" : between) + std::to_string(number);
  return text;
}

class Input {
 public:
  Input() = default;  // As [].

  Input(std::string name, const mxArray* value) : name_(std::move(name)) {
    if (!mxIsNumeric(value) && !mxIsLogical(value))
      throw Failure(kType, name_ + " must hold numbers, but has class " + mxGetClassName(value));
    const mwSize* dims = mxGetDimensions(value);
    dims_.assign(dims, dims + mxGetNumberOfDimensions(value));
    if (count() == 0) return;
    is_real_ = !mxIsComplex(value);
    // Octave overruns its memory if it converts a complex diagonal matrix itself.
    if (mxIsSparse(value) || mxIsComplex(value)) value = call("full", {value});
    is_single_ = mxIsSingle(value);
    if (!is_single_ && !mxIsDouble(value)) value = call("double", {value});
    is_complex_ = mxIsComplex(value);
    data_ = mxGetData(value);
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Dims& dims() const { return dims_; }
  [[nodiscard]] Index rows() const { return dims_[0]; }
  [[nodiscard]] Index columns() const { return dims_[1]; }
  [[nodiscard]] Index count() const { return count_of(dims_); }
  [[nodiscard]] bool is_single() const { return is_single_; }
  [[nodiscard]] bool is_complex() const { return is_complex_; }
  // As it was given. A conversion makes complex(x) real again.
  [[nodiscard]] bool is_real() const { return is_real_; }
  [[nodiscard]] bool is_omitted() const { return dims_ == Dims{0, 0}; }  // []
  [[nodiscard]] bool is_row() const { return dims_.size() == 2 && rows() == 1; }
  [[nodiscard]] bool is_vector() const { return is_row() || dims_ == Dims{rows(), 1}; }
  [[nodiscard]] std::string described() const { return name_ + " is " + listed(dims_, "x"); }

  [[nodiscard]] Input as_column() const {
    Input column = *this;
    column.dims_ = {count(), 1};
    return column;
  }

  // Copies `count` entries, from the entry `first` on.
  template <class T>
  void read(Index first, Index count, std::complex<T>* to) const {
    is_single_ ? read_as<float>(first, count, to) : read_as<double>(first, count, to);
  }

  [[nodiscard]] std::complex<double> operator[](Index place) const {
    std::complex<double> value;
    read(place, 1, &value);
    return value;
  }

  // Names the first entry that is not finite or breaks the rule.
  template <class Rule>
  void require_each(const char* id, const char* rule, const Rule& holds) const {
    for (Index place = 0, end = count(); place < end; ++place) {
      const std::complex<double> z = (*this)[place];
      if (!std::isfinite(z.real()) || !std::isfinite(z.imag()) || !holds(z))
        throw Failure(id, entry_name(place) + " must be " + rule);
    }
  }

  [[nodiscard]] Dims whole_numbers(Index least = -kLargest, Index most = kLargest) const {
    const std::string range = " from " + std::to_string(least) + " to " + std::to_string(most);
    require_each(kOption, ("a whole number" + (most < kLargest ? range : "")).c_str(), [&](auto z) {
      const double x = z.real();
      return x == std::floor(x) && static_cast<double>(least) <= x &&
             x <= static_cast<double>(most);
    });
    Dims all;
    for (Index place = 0; place < count(); ++place)
      all.push_back(static_cast<Index>((*this)[place].real()));
    return all;
  }

 private:
  static constexpr Index kLargest = Index{1} << 53;

  template <class Stored, class T>
  void read_as(Index first, Index count, std::complex<T>* to) const {
    const auto* from = static_cast<const Stored*>(data_);
    if (is_complex_) {
      std::copy_n(from + 2 * first, 2 * count, reinterpret_cast<T*>(to));
      // A small link waits for memory about as long as it takes to solve, so ask for the next.
      const Index bytes = 2 * count * Index{sizeof(Stored)};
      if (bytes <= 2048) detail::prefetch_lines(from + 2 * first, 1, bytes);
    } else {
      for (Index i = 0; i < count; ++i) to[i] = static_cast<T>(from[first + i]);
    }
  }

  [[nodiscard]] std::string entry_name(Index place) const {
    Dims subscripts;
    for (const Index length : dims_) {
      subscripts.push_back(place % length + 1);
      place /= length;
    }
    return count() == 1 ? name_ : name_ + "(" + listed(subscripts, ",") + ")";
  }

  std::string name_;
  Dims dims_{0, 0};
  const void* data_ = nullptr;
  bool is_single_ = false;
  bool is_complex_ = false;
  bool is_real_ = false;
};

}  // namespace bdris::matlab
