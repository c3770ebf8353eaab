// solve_siso on ideal blocks, for C++ programs. Everything outside bdris::detail is public.
#pragma once

#include "bdris/detail/call/link.hpp"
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
  const Eigen::Index n = h_ri.size();
  if (h_it.size() != n) {
    detail::refuse("h_ri has " + std::to_string(n) + " elements and h_it has " +
                   std::to_string(h_it.size()));
  }
  detail::require_tx_power(options.tx_power);
  detail::StoredTheta<T> theta(detail::ideal_surface(n, options.group_size), detail::kFewModes);
  std::complex<T> channel{};
  T power{};
  T bound{};
  detail::GroupLoop<T> loop(options.method == SisoMethod::eig ? detail::basis_by_eigendecomposition
                                                              : nullptr);
  detail::Job<T> job;
  job.layout = theta.layout();
  job.h_ri = {h_ri.data(), n, nullptr};
  job.h_it = {h_it.data(), n, nullptr};
  job.h_rt = {&h_rt, 1, nullptr};
  job.tx_power.data = &options.tx_power;
  job.modes = theta.modes.data();
  job.channel = &channel;
  job.value = &power;
  job.bound = &bound;
  detail::require(loop.solve(job, 0, 1), detail::kNotFinite);
  return {detail::Access::wrap(std::move(theta)), channel, power, bound};
}

}  // namespace bdris
