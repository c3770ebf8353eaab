// The paper's group loop: solves every group of some surfaces, and adds up what they deliver.
#pragma once

#include "bdris/detail/siso/solve_groups.hpp"

namespace bdris::detail {

template <class T>
class GroupLoop {
 public:
  explicit GroupLoop(BasisFinder find_basis = nullptr,
                     Index largest_in_lanes = GroupSolver<T>::kLargestInLanes)
      : groups_(find_basis, largest_in_lanes) {}

  // Solves surfaces [begin, end). False if a channel holds NaN or infinity.
  bool solve(const Job<T>& job, Index begin, Index end) {
    // A tile is a whole number of packs and, for the usual sizes, stays in the first-level cache.
    const Index tile = kWidth * std::max<Index>(1, 512 / (kWidth * job.layout.elements));
    for (Index first = begin; first < end; first += tile) {
      if (!solve_tile(job, first, std::min(tile, end - first))) return false;
    }
    return true;
  }

 private:
  using P = Pack<T>;
  static constexpr Index kWidth = kLanes<P>;

  struct Surface {
    Complex<T> direct;  // Its phase.
    double re, im;      // The channel so far.
    double bound;       // The amplitude that no Theta exceeds.
  };

  bool solve_tile(const Job<T>& job, Index first, Index count) {
    Surface* surfaces = surfaces_.get(count);
    for (Index s = 0; s < count; ++s) {
      surfaces[s] = {{1, 0}, 0, 0, 0};
      if (!job.h_rt.data) continue;
      const std::complex<T> h = *job.h_rt[first + s];
      if (!std::isfinite(h.real()) || !std::isfinite(h.imag())) return false;
      surfaces[s] = {{h.real(), h.imag()}, h.real(), h.imag(), 0};
      surfaces[s].bound = split_phase(surfaces[s].direct);
    }
    Index place = 0;
    Index offset = 0;
    for (const Run& run : job.layout) {
      solve_run(job, run, place, offset, first, count);
      place += run.count * run.size;
      offset += run.count * record_length(run.size);
    }
    for (Index s = 0; s < count; ++s) {
      if (std::isnan(surfaces[s].bound)) return false;
      report(job, first + s, surfaces[s], std::sqrt(job.tx_power_of(first + s)));
    }
    return true;
  }

  // The run's elements of each surface, side by side. They are used in place if they lie so.
  static const T* gather(const Operand<std::complex<T>>& h, const Layout& layout, Index place,
                         Index length, Index first, Index count, Scratch<T>& scratch) {
    if (!layout.order && (count == 1 || (layout.run_count == 1 && !h.map))) {
      return as_reals(h[first] + place);
    }
    T* gathered = scratch.get(2 * count * length);
    const Index* order = layout.order;
    for (Index s = 0; s < count; ++s) {
      const T* from = as_reals(h[first + s]);
      T* to = gathered + 2 * s * length;
      if (order) {
        for (Index i = 0; i < length; ++i)
          std::memcpy(to + 2 * i, from + 2 * order[place + i], 2 * sizeof(T));
      } else {
        std::copy_n(from + 2 * place, 2 * length, to);
      }
    }
    return gathered;
  }

  void solve_run(const Job<T>& job, Run run, Index place, Index offset, Index first, Index count) {
    const Layout& layout = job.layout;
    Surface* surfaces = surfaces_.get(count);
    const Index groups = count * run.count;
    const Index pitch = groups + GroupSolver<T>::kWidest;
    T* values = values_.get(5 * pitch);
    for (Index s = 0; s < count; ++s) {
      // Whole packs: the excess is overwritten by the next surface, or is padding.
      const P re = splat<P>(surfaces[s].direct.re);
      const P im = splat<P>(surfaces[s].direct.im);
      for (Index g = s * run.count; g < (s + 1) * run.count; g += kWidth) {
        store(values + g, re);
        store(values + pitch + g, im);
      }
    }
    std::fill(values + groups, values + pitch, T{0});
    std::fill(values + pitch + groups, values + 2 * pitch, T{0});

    const Index length = run.count * record_length(run.size);
    T* modes = job.modes + first * layout.width + offset;
    const bool in_place = layout.run_count == 1 || count == 1;
    const GroupRow<T> row{gather(job.h_ri, layout, place, run.count * run.size, first, count, r_),
                          gather(job.h_it, layout, place, run.count * run.size, first, count, x_),
                          in_place ? modes : records_.get(count * length),
                          values,
                          values + pitch,
                          values + 2 * pitch,
                          values + 3 * pitch,
                          values + 4 * pitch};
    groups_.solve(row, run.size, groups);

    for (Index s = 0; s < count; ++s) {
      if (!in_place) std::copy_n(row.records + s * length, length, modes + s * layout.width);
      const T* terms = row.delivered_re + s * run.count;
      const Index whole = run.count / kWidth * kWidth;
      if (whole > 0) add_groups<P>(surfaces[s], terms, pitch, whole);
      if (whole < run.count) add_groups<T>(surfaces[s], terms + whole, pitch, run.count - whole);
    }
  }

  template <class S>
  static BDRIS_INLINE void add_groups(Surface& surface, const T* terms, Index pitch, Index count) {
    const auto totals = sum_terms<T, S, 3>(count / kLanes<S>, [=](Array<S, 3>& sums, Index i) {
      BDRIS_UNROLL
      for (int k = 0; k < 3; ++k) sums[k] += load<S>(terms + k * pitch + i * kLanes<S>);
    });
    surface.re += totals[0];
    surface.im += totals[1];
    surface.bound += totals[2];
  }

  static void report(const Job<T>& job, Index item, Surface surface, double gain) {
    if (std::isinf(surface.bound)) {  // Overflow: the sums may hold infinity minus infinity.
      surface.re = surface.direct.re == 0 ? 0 : surface.direct.re * surface.bound;
      surface.im = surface.direct.im == 0 ? 0 : surface.direct.im * surface.bound;
    }
    const double power =
        gain == 0 ? 0 : abs2(Complex<double>{gain * surface.re, gain * surface.im});
    const double bound = gain == 0 ? 0 : (gain * surface.bound) * (gain * surface.bound);
    job.channel[item] = {static_cast<T>(surface.re), static_cast<T>(surface.im)};
    job.value[item] = static_cast<T>(power);
    job.bound[item] = static_cast<T>(std::max(bound, power));  // They differ by rounding.
  }

  GroupSolver<T> groups_;
  Scratch<Surface> surfaces_;
  Scratch<T> r_, x_, records_, values_;
};

}  // namespace bdris::detail
