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

[[noreturn]] inline void refuse(const std::string& message) {
  throw std::invalid_argument("bdris: " + message);
}

// A message with numbers goes to refuse(), since making it costs a tenth of a small solve.
inline void require(bool condition, const char* message) {
  if (!condition) refuse(message);
}

// The options that the solvers for several antennas share.
template <class Options>
void require_search(const Options& options, double tol, Index n_rx) {
  const Eigen::VectorXd& weights = options.weights;
  require(weights.size() == 0 ||
              (weights.size() == n_rx && weights.allFinite() && weights.minCoeff() >= 0),
          "weights must be empty, or finite and >= 0 for each row of h_ri");
  require(std::isfinite(options.tx_power) && options.tx_power >= 0,
          "tx_power must be finite and >= 0");
  require(tol >= 0 && options.max_iter > 0, "tol must be >= 0, and max_iter positive");
}

template <class T>
using RowMajor = Eigen::Matrix<std::complex<T>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class Array>
auto data_or_null(const Array& array) {
  return array.size() > 0 ? array.data() : nullptr;
}

struct Access;

}  // namespace detail

// A symmetric unitary N x N matrix, stored in O(N) numbers. T is double or float.
template <class T>
class Scattering {
 public:
  [[nodiscard]] Eigen::Index size() const { return run_.size * run_.count; }

  [[nodiscard]] Matrix<T> dense() const {
    Matrix<T> theta(size(), size());
    write_dense(theta.data());
    return theta;
  }

  // Into N * N numbers of the caller's. Theta is symmetric, so the storage order does not matter.
  void write_dense(std::complex<T>* out) const {
    detail::Pulse unstoppable;
    detail::Expander<T>(layout(), unstoppable).write_dense(modes_.data(), out);
  }

  // The groups' Ng x Ng blocks one after another, into N * Ng numbers.
  void write_blocks(std::complex<T>* out) const {
    detail::Pulse unstoppable;
    detail::Expander<T>(layout(), unstoppable)
        .write_blocks(modes_.data(), run_.size, run_.count, out);
  }

  // Theta times a vector or a matrix, in O(N) a column.
  [[nodiscard]] Matrix<T> apply(const Matrix<T>& x) const {
    if (x.rows() != size())
      detail::refuse("x must have " + std::to_string(size()) + " rows, got " +
                     std::to_string(x.rows()));
    detail::require(x.allFinite(), "x must be finite");
    detail::Scratch<std::complex<T>> unused;
    Matrix<T> y(x.rows(), x.cols());
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      detail::apply_theta(layout(), modes_.data(), x.col(j).data(), y.col(j).data(), unused);
    }
    return y;
  }

 private:
  friend struct detail::Access;

  Scattering(Eigen::Index n, Eigen::Index group_size, Eigen::Index most_modes)
      : run_{group_size == 0 ? n : group_size, 0}, most_modes_(most_modes) {
    detail::require(n > 0, "a surface needs at least one element");
    if (run_.size <= 0 || n % run_.size != 0) {
      detail::refuse("group_size " + std::to_string(group_size) +
                     " is neither 0 nor a divisor of N = " + std::to_string(n));
    }
    run_.count = n / run_.size;
    modes_.resize(static_cast<std::size_t>(layout().width));
  }

  [[nodiscard]] detail::Layout layout() const {
    return {
        &run_,      1, nullptr, size(), run_.count * detail::record_length(run_.size, most_modes_),
        most_modes_};
  }

  detail::Run run_;
  Eigen::Index most_modes_;
  std::vector<T> modes_;
};

// How the solvers fill a Scattering.
struct detail::Access {
  template <class T>
  static Scattering<T> make(Index n, Index group_size, Index most_modes = kFewModes) {
    return {n, group_size, most_modes};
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
