// A precoder W whose entries are the amplitudes: those that the mask leaves, on a sphere or in a
// ball for each transmitter. W is row-major, and has the power 1 at a limit.
#pragma once

#include "bdris/detail/design/sphere.hpp"

namespace bdris::detail {

class FreePrecoder {
 public:
  using Number = std::complex<double>;

  BDRIS_COLD FreePrecoder(BandSizes sizes, const Terms& terms)
      : spheres{{0}, !terms.full_power},
        is_limited(terms.tx_antennas.count > 1 || !terms.full_power) {
    const Index each = sizes.n_tx * terms.streams;
    Index first = 0;
    for (const Index antennas :
         terms.tx_antennas.count > 0 ? terms.tx_antennas : Counts{&sizes.n_tx, 1}) {
      for_each_entry({sizes.tones, 1, antennas * terms.streams}, [&](Index s, Index, Index i) {
        if (!terms.mask || terms.mask[first + i]) places_.push_back(s * each + first + i);
      });
      first += antennas * terms.streams;
      const auto end = 2 * static_cast<Index>(places_.size());
      if (end > spheres.edges.back()) spheres.edges.push_back(end);
    }
  }

  // Writes W times a factor, and leaves the entries that are masked.
  void write(const double* u, double factor, Number* w) const {
    for (Index t = 0; t < spheres.count(); ++t) {
      const double own = factor * radius(u, t);
      for (Index i = spheres.edges[t]; i < spheres.edges[t + 1]; i += 2)
        w[places_[i / 2]] = Number(u[i], u[i + 1]) * own;
    }
  }

  // From a gradient in W, times a factor.
  void pull_back(const Number* gradient, const double* u, double factor, double* slopes) const {
    for (Index t = 0; t < spheres.count(); ++t) {
      const double own = factor * radius(u, t);
      for (Index i = spheres.edges[t]; i < spheres.edges[t + 1]; i += 2) {
        slopes[i] = gradient[places_[i / 2]].real() * own;
        slopes[i + 1] = gradient[places_[i / 2]].imag() * own;
      }
    }
  }

  // The amplitudes nearest to W over `unit`. A transmitter that is silent keeps its direction.
  void read(const Number* w, double unit, double* u) const {
    for (Index t = 0; t < spheres.count(); ++t) {
      const double length = norm(w, t);
      for (Index i = spheres.edges[t]; length > 0 && i < spheres.edges[t + 1]; i += 2) {
        u[i] = w[places_[i / 2]].real() / length;
        u[i + 1] = w[places_[i / 2]].imag() / length;
      }
      if (spheres.are_balls)
        u[spheres.edges.back() + t] = std::acosh(length > 0 ? std::max(unit / length, 1.0) : 1e8);
    }
  }

  // Of the transmitter that sends most.
  [[nodiscard]] double largest_norm(const Number* w) const {
    double most = 0;
    for (Index t = 0; t < spheres.count(); ++t) most = std::max(most, norm(w, t));
    return most;
  }

  Spheres spheres;
  bool is_limited;  // Its power may be anywhere below some limit, or has several.

 private:
  [[nodiscard]] double radius(const double* u, Index t) const {
    return spheres.are_balls ? 1 / std::cosh(u[spheres.edges.back() + t]) : 1;
  }

  [[nodiscard]] double norm(const Number* w, Index t) const {
    double square = 0;
    for (Index i = spheres.edges[t]; i < spheres.edges[t + 1]; i += 2)
      square += std::norm(w[places_[i / 2]]);
    return std::sqrt(square);
  }

  std::vector<Index> places_;  // In W, of each pair of amplitudes.
};

}  // namespace bdris::detail
