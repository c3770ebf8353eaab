// What a surface can do, for the solvers of bdris/bdris.hpp.
#pragma once

#include <optional>

#include "bdris/detail/call/coupled_elements.hpp"

namespace bdris {

namespace detail {
struct SurfaceReader;
}

// Elements with the impedance matrix z_ii, in ohms. It is factored once, and copies share that.
class Coupling {
 public:
  template <class T>
  explicit Coupling(const Matrix<T>& z_ii, double z0 = detail::kZ0)
      : elements_(std::make_shared<detail::CoupledElements>(
            z_ii.template cast<std::complex<double>>(), z0,
            std::is_same_v<T, float> ? 1e-5 : 1e-9)) {}

 private:
  friend struct detail::SurfaceReader;

  std::shared_ptr<detail::CoupledElements> elements_;
};

// As it starts, it is fully connected, ideal and reciprocal. Elements count from 0.
struct Surface {
  Eigen::Index group_size = 0;         // 0 is one group, or with states groups of their size.
  std::vector<Eigen::Index> groups{};  // Or a label for each element.

  // Within each group: "full", "tridiagonal", "arrowhead", "band", "stem", "band:Q" or "stem:Q".
  std::string wiring = "full";
  // Or the elements that are joined, which makes the groups too.
  std::optional<std::vector<std::pair<Eigen::Index, Eigen::Index>>> pairs{};

  // What a group can be set to. Each state is one block, or one for each subcarrier.
  std::vector<Subcarriers<double>> states{};
  // Or the admittances in siemens that each component can be set to: Q x 1, or Q x S for a band.
  Matrix<double> component{};

  bool reciprocal = true;
  std::optional<Coupling> coupling{};  // The channels are then impedances.
};

}  // namespace bdris
