// One link as the solvers take it, and all that any of them finds.
#pragma once

#include "bdris/detail/call/stored_theta.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// Each channel has its subcarriers one under the other.
template <class T>
struct Channels {
  BandSizes sizes;
  RowMajor<T> h_ri, h_it;
  RowMajor<T> h_rt;         // Empty: no direct link.
  bool has_surface = true;  // If not, the channels are those of one element that nothing reaches.

  [[nodiscard]] Index elements() const { return h_ri.cols(); }
};

inline BandSizes of_one_draw(BandSizes sizes, Index draws) {
  require(draws > 0 && sizes.tones % draws == 0, "draws must divide the number of channels");
  return {sizes.tones / draws, sizes.n_rx, sizes.n_tx};
}

template <class T>
RowMajor<T> stacked(const Matrix<T>* band, Index tones, Index rows, Index columns,
                    const char* shape) {
  RowMajor<T> all(tones * rows, columns);
  for (Index s = 0; s < tones; ++s) {
    require(band[s].rows() == rows && band[s].cols() == columns, shape);
    all.middleRows(s * rows, rows) = band[s];
  }
  return all;
}

// `h_rt` may be null. Where it is not, the others may be empty, for no surface.
template <class T>
Channels<T> stacked(const Matrix<T>* h_ri, const Matrix<T>* h_it, const Matrix<T>* h_rt,
                    Index tones) {
  if (h_rt && h_rt->size() > 0 && (!h_ri || h_ri->size() + h_it->size() == 0)) {
    const BandSizes sizes{tones, h_rt->rows(), h_rt->cols()};
    return {sizes, RowMajor<T>::Zero(tones * sizes.n_rx, 1), RowMajor<T>::Zero(tones, sizes.n_tx),
            stacked(h_rt, tones, sizes.n_rx, sizes.n_tx, "h_rt must be Nr x Nt"), false};
  }
  require(h_ri && h_ri->rows() > 0 && h_it->cols() > 0,
          "a link needs a subcarrier, and an antenna at each end");
  const Index n_rx = h_ri->rows();
  const Index n_tx = h_it->cols();
  const Index n = h_ri->cols();
  return {
      {tones, n_rx, n_tx},
      stacked(h_ri, tones, n_rx, n, "h_ri must be Nr x N"),
      stacked(h_it, tones, n, n_tx, "h_ri must be Nr x N, and h_it N x Nt"),
      h_rt ? stacked(h_rt, tones, n_rx, n_tx, "h_rt must be Nr x Nt, or empty") : RowMajor<T>()};
}

template <class T>
Channels<T> channels_of(const Matrix<T>& h_ri, const Matrix<T>& h_it, const Matrix<T>& h_rt) {
  return stacked(&h_ri, &h_it, h_rt.size() > 0 ? &h_rt : nullptr, 1);
}

template <class T>
Channels<T> channels_of(const Subcarriers<T>& h_ri, const Subcarriers<T>& h_it,
                        const Subcarriers<T>& h_rt) {
  const Index tones = length(h_ri.empty() ? h_rt : h_ri);
  require(h_it.size() == h_ri.size() && (h_rt.empty() || length(h_rt) == tones),
          "h_it and h_rt must have as many subcarriers as h_ri");
  return stacked(data_or_null(h_ri), h_it.data(), data_or_null(h_rt), tones);
}

// Back into the caller's type.
template <class T>
void unstack(const RowMajor<T>& all, Index /*tones*/, Matrix<T>& out) {
  out = all;
}

template <class T>
void unstack(const RowMajor<T>& all, Index tones, Subcarriers<T>& out) {
  const Index rows = all.rows() / tones;
  for (Index s = 0; s < tones; ++s) out.emplace_back(all.middleRows(s * rows, rows));
}

template <class T>
struct Found {
  StoredTheta<T> theta;
  RowMajor<T> channel{}, precoder{};
  Vector<T> combiner{};
  Eigen::Matrix<T, Eigen::Dynamic, 1> user_value{}, constraints{};
  T value{};
  T bound{};
  std::int64_t iterations = 0;
  bool converged = true;
  bool feasible = true;
  std::vector<double> history{};
};

inline std::shared_ptr<const Architecture> ideal_surface(Index n, Index group_size) {
  return std::make_shared<Architecture>(Architecture{Grouping::consecutive(n, group_size)});
}

template <class T>
std::shared_ptr<const Architecture> ideal_surface(const Channels<T>& link, Index group_size) {
  return ideal_surface(link.elements(), link.has_surface ? group_size : 0);
}

constexpr const char* kNotFinite = "h_ri, h_it and h_rt must be finite";
constexpr const char* kCouplingWithoutSurface =
    "a coupling is that of a surface; for none leave it out, and pass h_rt / (2 z0)";

inline bool has_echo(const Subcarriers<double>& h_ii) {
  return std::any_of(h_ii.begin(), h_ii.end(),
                     [](const auto& m) { return (m.array() != 0.0).any(); });
}

inline void require_tx_power(double tx_power) {
  require(std::isfinite(tx_power) && tx_power >= 0, "tx_power must be finite and >= 0");
}

}  // namespace bdris::detail
