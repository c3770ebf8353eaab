// Algorithm 1 for a row of equal groups, a pack of groups at a time.
#pragma once

#include <algorithm>

#include "bdris/detail/simd/twin.hpp"
#include "bdris/detail/simd/workspace.hpp"
#include "bdris/detail/siso/balance_by_lane.hpp"
#include "bdris/detail/siso/givens.hpp"
#include "bdris/detail/siso/householder.hpp"
#include "bdris/detail/siso/normalise.hpp"
#include "bdris/detail/siso/phases.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// Groups that lie one after another in memory. The arrays with one value per group are padded to
// whole packs.
template <class T>
struct GroupRow {
  const T* r;
  const T* x;
  T* records;
  const T* direct_re;  // The phase of the direct link.
  const T* direct_im;
  T* delivered_re;  // r Theta x
  T* delivered_im;
  T* bound;  // |r| |x|

  template <class S>
  [[nodiscard]] BDRIS_INLINE Complex<S> direct(Index g) const {
    return {load<S>(direct_re + g), load<S>(direct_im + g)};
  }

  template <class S>
  BDRIS_INLINE void report(Index g, Complex<S> unit_delivered, S norms) const {
    store(delivered_re + g, unit_delivered.re * norms);
    store(delivered_im + g, unit_delivered.im * norms);
    store(bound + g, norms);
  }
};

template <class T>
class GroupSolver {
 public:
  using P = Pack<T>;
  static constexpr Index kWidth = kLanes<P>;
  static constexpr Index kWidest = 2 * kWidth;  // Groups in one step, at most.
  // Above this size a pack of groups outgrows the cache, and elements fill the lanes instead.
  // The choice depends on the size alone, so no answer depends on the rest of the batch.
  static constexpr Index kLargestInLanes = 256;

  GroupSolver(BasisFinder find_basis, Index largest_in_lanes)
      : find_basis_(find_basis), largest_in_lanes_(largest_in_lanes) {}

  void solve(GroupRow<T> row, Index size, Index count) {
    if (size > largest_in_lanes_) {
      for (Index g = 0; g < count; ++g) solve_one_large(row, size, g);
      return;
    }
    const Index width =
        with_fixed_size(size, [](auto fixed) { return kLanes<Step<decltype(fixed)::value>>; });
    const Index whole = count / width * width;
    solve_packs(row, size, whole);
    if (whole == count) return;

    // The last pack is filled up with copies of its last group.
    const Index length = record_length(size);
    T* padded = padded_.get(width * (4 * size + length));
    T* records = padded + width * 4 * size;
    for (Index lane = 0; lane < width; ++lane) {
      const Index from = std::min(whole + lane, count - 1) * 2 * size;
      std::copy_n(row.r + from, 2 * size, padded + lane * 2 * size);
      std::copy_n(row.x + from, 2 * size, padded + (width + lane) * 2 * size);
    }
    solve_packs(
        {padded, padded + width * 2 * size, records, row.direct_re + whole, row.direct_im + whole,
         row.delivered_re + whole, row.delivered_im + whole, row.bound + whole},
        size, width);
    std::copy_n(records, (count - whole) * length, row.records + whole * length);
  }

 private:
  // The groups of one step.
  template <int Size>
  using Step = std::conditional_t<Size == 0, P, Twin<P>>;

  template <int M, class S>
  static BDRIS_INLINE Head<M, S> head_of(const S* r, const S* x) {
    Head<M, S> head;
    BDRIS_UNROLL
    for (int i = 0; i < M; ++i) {
      head[0][i] = r[2 * i];
      head[1][i] = r[2 * i + 1];
      head[2][i] = x[2 * i];
      head[3][i] = x[2 * i + 1];
    }
    return head;
  }

  template <int M, class S>
  static BDRIS_INLINE void put_head(const Basis<M, S>& v, S* record, Index size) {
    BDRIS_UNROLL
    for (int i = 0; i < M * M; ++i) record[2 * M + i / M * size + i % M] = v[i / M][i % M];
  }

  // Makes |r v_k| = |v_k^T x| for every column of W, which is the condition for the bound.
  template <int M, class S, class Finder>
  static BDRIS_INLINE Basis<M, S> balance(Head<M, S>& head, [[maybe_unused]] Finder find_basis) {
    Basis<M, S> w;
    if constexpr (std::is_null_pointer_v<Finder>) {
      Givens<M, S>(head, w).balance();
    } else {
      Head<M, S> copy = head;  // Keeps `head` itself in registers.
      balance_by_lane<M>(copy, w, find_basis);
      head = copy;
    }
    return w;
  }

  BDRIS_NOINLINE void solve_packs(const GroupRow<T>& row, Index size, Index count) {
    with_fixed_size(size, [&](auto fixed) {
      constexpr int kSize = decltype(fixed)::value;
      if constexpr (kSize == 0) {
        solve_large_packs(row, size, count);
      } else if (kSize == 1 || !find_basis_) {
        GroupSolver::solve_small_packs<kSize, Step<kSize>>(row, count, nullptr);
      } else if constexpr (kSize > 1) {
        GroupSolver::solve_small_packs<kSize, P>(row, count, find_basis_);
      }
    });
  }

  template <int M, class S, class Finder>
  static BDRIS_NOINLINE void solve_small_packs(const GroupRow<T> row, Index count,
                                               [[maybe_unused]] Finder find_basis) {
    constexpr Index kLength = record_length(M);
    for (Index g = 0; g < count; g += kLanes<S>) {
      Array<S, 2 * M> r;
      Array<S, 2 * M> x;
      Array<S, kLength> record;
      load_fields(r, row.r + g * 2 * M);
      load_fields(x, row.x + g * 2 * M);
      Head<M, S> head = head_of<M>(r.data(), x.data());
      const S norms = normalise<M>(head, NoTail<S>{}).product;
      if constexpr (M > 1) put_head<M>(balance<M>(head, find_basis), record.data(), M);
      row.report(g, align_phases<M>(head, row.template direct<S>(g), record.data()), norms);
      store_fields(row.records + g * kLength, record);
    }
  }

  // Writes the d_k and the head of V to `record`; put(k, row, pack) receives the tail of V.
  template <class S, class Put>
  BDRIS_INLINE void solve_large(const GroupRow<T>& row, Index g, Head<4, S> head,
                                const Tail<S, P>& tail, S* record, Index size,
                                const Put& put) const {
    const Norms<S> norms = normalise<4>(head, tail);
    const Householder<S, P> q(head, tail, norms.inverse);
    Basis<4, S> v = find_basis_ ? balance<4>(head, find_basis_) : balance<4>(head, nullptr);
    row.report(g, align_phases<4>(head, row.template direct<S>(g), record), norms.product);
    q.expand(v, put);
    put_head<4>(v, record, size);
  }

  BDRIS_NOINLINE void solve_large_packs(const GroupRow<T>& row, Index size, Index count) {
    const Index length = record_length(size);
    P* r = columns_.get(4 * size + length);
    P* x = r + 2 * size;
    P* record = x + 2 * size;
    for (Index g = 0; g < count; g += kWidth) {
      load_records(r, row.r + g * 2 * size, 2 * size);
      load_records(x, row.x + g * 2 * size, 2 * size);
      const Index next = (g + kWidth) * 2 * size;
      const T* const out = row.records + g * length;
      const Array<const void*, 4> soon{out, row.r + next, out + kWidth * length / 2, row.x + next};
      solve_large<P>(row, g, head_of<4>(r, x), {r + 8, x + 8, size - 4, soon}, record, size,
                     [=](int k, Index i, P v) { record[12 + k * size + i] = v; });
      store_records(row.records + g * length, record, length);
    }
  }

  BDRIS_NOINLINE void solve_one_large(const GroupRow<T>& row, Index size, Index g) {
    const Index rest = size - 4;
    const Index rows = (rest + kWidth - 1) / kWidth;
    P* columns = columns_.get(4 * rows);
    const Tail<T, P> tail{columns, columns + 2 * rows, rows, {}};
    const T* r = row.r + g * 2 * size;
    const T* x = row.x + g * 2 * size;
    for (Index i = 0; i < rows; ++i) {
      const Complex<P> r_part = load_complex<P>(r + 8 + 2 * i * kWidth, rest - i * kWidth);
      const Complex<P> x_part = load_complex<P>(x + 8 + 2 * i * kWidth, rest - i * kWidth);
      tail.at(0, i) = r_part.re;
      tail.at(1, i) = r_part.im;
      tail.at(2, i) = x_part.re;
      tail.at(3, i) = x_part.im;
    }
    T* record = row.records + g * record_length(size);
    solve_large<T>(row, g, head_of<4>(r, x), tail, record, size, [=](int k, Index i, P v) {
      store_first(record + 12 + k * size + i * kWidth, v, rest - i * kWidth);
    });
  }

  BasisFinder find_basis_;
  Index largest_in_lanes_;
  Scratch<T> padded_;
  Scratch<P> columns_;
};

}  // namespace bdris::detail
