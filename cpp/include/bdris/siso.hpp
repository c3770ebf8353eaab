// solve_siso for C++ programs. Everything outside bdris::detail is public.
#pragma once

#include "bdris/detail/siso/eigendecomposition.hpp"
#include "bdris/detail/siso/group_loop.hpp"
#include "bdris/scattering.hpp"

namespace bdris {

enum class SisoMethod : std::uint8_t { givens, eig };

struct SisoOptions {
  Eigen::Index group_size = 0;  // 0 is fully connected.
  double tx_power = 1;
  SisoMethod method = SisoMethod::givens;
};

template <class T>
struct SisoResult {
  Scattering<T> theta;
  std::complex<T> channel{};
  T power{};
  T upper_bound{};
};

// Maximises tx_power |h_rt + h_ri^T Theta h_it|^2. Throws std::invalid_argument on bad input.
template <class T>
SisoResult<T> solve_siso(const Vector<T>& h_ri, const Vector<T>& h_it,
                         typename Vector<T>::Scalar h_rt = {}, const SisoOptions& options = {}) {
  using detail::Access;
  using detail::require;
  const Eigen::Index n = h_ri.size();
  if (h_it.size() != n) {
    detail::refuse("h_ri has " + std::to_string(n) + " elements and h_it has " +
                   std::to_string(h_it.size()));
  }
  require(std::isfinite(options.tx_power) && options.tx_power >= 0,
          "tx_power must be finite and >= 0");
  SisoResult<T> result{Access::make<T>(n, options.group_size)};
  detail::GroupLoop<T> loop(options.method == SisoMethod::eig ? detail::basis_by_eigendecomposition
                                                              : nullptr);
  const bool finite = loop.solve({Access::layout(result.theta),
                                  {h_ri.data(), n, nullptr},
                                  {h_it.data(), n, nullptr},
                                  {&h_rt, 1, nullptr},
                                  options.tx_power,
                                  Access::modes(result.theta),
                                  &result.channel,
                                  &result.power,
                                  &result.upper_bound},
                                 0, 1);
  require(finite, "h_ri, h_it and h_rt must be finite");
  return result;
}

}  // namespace bdris
