// The scattering matrix of one surface, for C++ programs.
#pragma once

#include <Eigen/Core>
#include <stdexcept>
#include <string>
#include <vector>

#include "bdris/detail/surface/apply.hpp"
#include "bdris/detail/surface/expand.hpp"

namespace bdris {

template <class T>
using Vector = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, 1>;
template <class T>
using Matrix = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, Eigen::Dynamic>;

namespace detail {

inline void require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument("bdris: " + message);
}

struct Access;

}  // namespace detail

// A symmetric unitary N x N matrix, stored in O(N) numbers. T is double or float.
template <class T>
class Scattering {
 public:
  [[nodiscard]] Eigen::Index size() const { return run_.size * run_.count; }

  [[nodiscard]] Matrix<T> dense() const {
    Matrix<T> theta(size(), size());  // Symmetric, so the storage order does not matter.
    detail::Pulse unstoppable;
    detail::Expander<T>(unstoppable).write_dense(layout(), modes_.data(), theta.data());
    return theta;
  }

  // Theta times a vector or a matrix, in O(N) a column.
  [[nodiscard]] Matrix<T> apply(Matrix<T> x) const {
    detail::require(x.rows() == size(), "x must have " + std::to_string(size()) + " rows, got " +
                                            std::to_string(x.rows()));
    detail::require(x.allFinite(), "x must be finite");
    detail::Scratch<std::complex<T>> unused;
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      detail::apply_theta(layout(), modes_.data(), x.col(j).data(), x.col(j).data(), unused);
    }
    return x;
  }

 private:
  friend struct detail::Access;

  Scattering(Eigen::Index n, Eigen::Index group_size) : run_{group_size == 0 ? n : group_size, 0} {
    detail::require(n > 0, "a surface needs at least one element");
    detail::require(run_.size > 0 && n % run_.size == 0,
                    "group_size " + std::to_string(group_size) +
                        " is neither 0 nor a divisor of N = " + std::to_string(n));
    run_.count = n / run_.size;
    modes_.resize(static_cast<std::size_t>(layout().width));
  }

  [[nodiscard]] detail::Layout layout() const {
    return {&run_, 1, nullptr, size(), run_.count * detail::record_length(run_.size)};
  }

  detail::Run run_;
  std::vector<T> modes_;
};

// How the solvers fill a Scattering.
struct detail::Access {
  template <class T>
  static Scattering<T> make(Index n, Index group_size) {
    return {n, group_size};
  }
  template <class T>
  static Layout layout(const Scattering<T>& theta) {
    return theta.layout();
  }
  template <class T>
  static T* modes(Scattering<T>& theta) {
    return theta.modes_.data();
  }
};

}  // namespace bdris
