// The public array types, and how bad input is refused.
#pragma once

#include <Eigen/Core>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <vector>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris {

template <class T>
using Vector = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, 1>;
template <class T>
using Matrix = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, Eigen::Dynamic>;

// One matrix for each subcarrier of a band.
template <class T>
using Subcarriers = std::vector<Matrix<T>>;

namespace detail {

template <class T>
using RowMajor = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

[[noreturn]] inline void refuse(const std::string& message) {
  throw std::invalid_argument("bdris: " + message);
}

// A message with numbers goes to refuse(), since making it costs a tenth of a small solve.
inline void require(bool condition, const char* message) {
  if (!condition) refuse(message);
}

// For a message.
inline std::string rounded(double number) {
  char text[32];
  std::snprintf(text, sizeof text, "%.4g", number);
  return text;
}

template <class Array>
Index length(const Array& array) {
  return static_cast<Index>(array.size());
}

template <class Array>
auto data_or_null(Array& array) {
  return length(array) > 0 ? array.data() : nullptr;
}

}  // namespace detail
}  // namespace bdris
