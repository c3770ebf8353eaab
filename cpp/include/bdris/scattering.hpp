// The scattering matrix of one surface, for C++ programs.
#pragma once

#include "bdris/detail/call/stored_theta.hpp"

namespace bdris {

namespace detail {
struct Access;
}

// An N x N matrix, stored in O(N) numbers where it can be. T is double or float.
template <class T>
class Scattering {
 public:
  // It is 0 for a link with no surface, and the other methods then throw.
  [[nodiscard]] Eigen::Index size() const { return stored_.is_absent ? 0 : surface().walk.n; }

  [[nodiscard]] Matrix<T> dense() const {
    Matrix<T> theta(size(), size());
    write_dense(theta.data());
    return theta;
  }

  // Into N * N numbers of the caller's, column after column.
  void write_dense(std::complex<T>* out) const { on_one().write(out, false); }

  // The groups' Ng x Ng blocks one after another, into N * Ng numbers.
  void write_blocks(std::complex<T>* out) const { on_one().write(out, true); }

  // Theta times a vector or a matrix, without forming Theta.
  [[nodiscard]] Matrix<T> apply(const Matrix<T>& x) const {
    if (x.rows() != size())
      detail::refuse("x must have " + std::to_string(size()) + " rows, got " +
                     std::to_string(x.rows()));
    detail::require(x.allFinite(), "x must be finite");
    Matrix<T> y(x.rows(), x.cols());
    on_one().apply(x.data(), x.cols(), y.data());
    return y;
  }

  // If the surface's table has subcarriers, Theta differs between them. Take one before a product.
  [[nodiscard]] Scattering on_subcarrier(Eigen::Index s) const {
    Scattering one = *this;
    if (!is_band_) return one;
    detail::require(0 <= s && s < surface().tones, "the table has no such subcarrier");
    one.stored_.tone = s;
    one.is_band_ = false;
    return one;
  }

  // The elements i <= j that each component joins, ascending. With i = j it goes to ground.
  [[nodiscard]] std::vector<std::pair<Eigen::Index, Eigen::Index>> pairs() const {
    return surface().circuit().pairs(surface().walk);
  }

  // In siemens, for each of the pairs of an ideal, reciprocal surface.
  [[nodiscard]] std::vector<double> susceptances() const {
    detail::require(surface().kind == Kind::ideal || surface().kind == Kind::wiring,
                    "only ideal, reciprocal surfaces have susceptances; a table has a state()");
    return stored_.listed_siemens(surface().circuit());
  }

  // The index into the table, for each group or for each of the pairs of real components.
  [[nodiscard]] std::vector<Eigen::Index> state() const {
    detail::require(surface().settings > 0,
                    "only a surface with states or a component has a state");
    return stored_.listed_states();
  }

 private:
  friend struct detail::Access;
  using Kind = detail::Architecture::Kind;

  explicit Scattering(detail::StoredTheta<T> stored)
      : stored_(std::move(stored)), is_band_(stored_.surface->tones > 1) {}

  [[nodiscard]] const detail::Architecture& surface() const {
    detail::require(!stored_.is_absent, "this link has no surface, and so no Theta");
    return *stored_.surface;
  }

  [[nodiscard]] const detail::StoredTheta<T>& on_one() const {
    detail::require(surface().tones == 1 || !is_band_,
                    "this Theta differs between subcarriers; take on_subcarrier(s)");
    return stored_;
  }

  detail::StoredTheta<T> stored_;
  bool is_band_;
};

// How the solvers make a Scattering.
struct detail::Access {
  template <class T>
  static Scattering<T> wrap(StoredTheta<T> stored) {
    return Scattering<T>(std::move(stored));
  }
};

}  // namespace bdris
