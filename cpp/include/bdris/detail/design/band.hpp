// The channels of one link on all its subcarriers, in double precision and scaled to about 1.
//
// H_RT + H_RI Theta H_IT = 2^exponent (A + B Theta C). The row of an element holds all its entries
// of C, then all those of B, so that a group's block acts on whole rows. Within each part the
// subcarriers lie side by side in the lanes, or the antennas if there is only one subcarrier.
#pragma once

#include <vector>

#include "bdris/detail/design/subcarriers.hpp"
#include "bdris/detail/linalg/exponents.hpp"
#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

class Band {
 public:
  BDRIS_COLD Band(const Layout& surface, BandSizes counts, InterruptCheck& shared_interrupt)
      : layout(surface),
        sizes(counts),
        spacing(sizes.tones == 1 ? 1 : padded(sizes.tones)),
        tx_width(padded(sizes.n_tx * spacing)),
        width(tx_width + padded(sizes.n_rx * spacing)),
        rows(layout.elements, width),
        direct(sizes.tones, sizes.n_rx, sizes.n_tx),
        edges(edges_of(layout)),
        interrupt(shared_interrupt),
        flat_(sizes.n_rx, tx_width) {}

  [[nodiscard]] Index groups() const { return static_cast<Index>(edges.size()) - 1; }
  [[nodiscard]] Index group_of(Index element) const {
    return std::upper_bound(edges.begin(), edges.end(), element) - edges.begin() - 1;
  }
  // Those leave many local optima.
  [[nodiscard]] bool has_small_groups() const { return layout.elements <= 2 * groups(); }
  [[nodiscard]] Index tx_column(Index tone, Index j) const { return j * spacing + tone; }
  [[nodiscard]] Index rx_column(Index tone, Index i) const { return tx_width + tx_column(tone, i); }

  // Row i is the caller's row order[i], if there is an order. False if a channel holds NaN or
  // infinity.
  template <class T>
  BDRIS_NOINLINE bool load(const Job<T>& job, Index item, const Index* order = nullptr) {
    const Index n = layout.elements;
    const auto row = [order](Index i) { return order ? order[i] : i; };
    const Index first = item * sizes.tones;
    in_pieces(interrupt, n, kCopy * width, [&](Index begin, Index end, InterruptCheck& own) {
      constexpr Index kRows = 32;  // So many stay in the cache while the subcarriers pass.
      for (; begin < end; begin += kRows) {
        const Index last = std::min(begin + kRows, end);
        const auto read = [&, to = rows.target()](const auto* from, Index stride, Index column) {
          for (Index e = begin; e < last; ++e)
            set_entry(to[e], column, widen(from[layout.element(e) * stride]));
        };
        for (Index s = 0; s < sizes.tones; ++s) {
          for (Index j = 0; j < sizes.n_tx; ++j)
            read(job.h_it[first + s] + j, sizes.n_tx, tx_column(s, j));
          for (Index i = 0; i < sizes.n_rx; ++i)
            read(job.h_ri[first + s] + row(i) * n, 1, rx_column(s, i));
        }
        own.count(kRows * width);
      }
    });
    for_each_entry(job.h_rt.data ? sizes : BandSizes{0}, [&](Index s, Index i, Index j) {
      set_entry(direct[s][i], j, widen(job.h_rt[first + s][row(i) * sizes.n_tx + j]));
    });
    has_direct = job.h_rt.data != nullptr;
    return rescale();
  }

  // Takes the subcarriers of another band from `first` on.
  BDRIS_NOINLINE void copy(const Band& from, Index first = 0) {
    for_each_entry({1, layout.elements, sizes.tones}, [&](Index /*only*/, Index e, Index s) {
      for (Index j = 0; j < sizes.n_tx; ++j)
        set_entry(rows[e], tx_column(s, j), entry(from.rows[e], from.tx_column(first + s, j)));
      for (Index i = 0; i < sizes.n_rx; ++i)
        set_entry(rows[e], rx_column(s, i), entry(from.rows[e], from.rx_column(first + s, i)));
    });
    direct.copy(0, from.direct, first, sizes.tones);
    has_direct = from.has_direct;
    exponent = from.exponent;
    interrupt.count(layout.elements * width);
  }

  // A + sum of b c^T over `count` rows in the layout of `rows`.
  BDRIS_NOINLINE void channel(Source from, Index count, PerSubcarrier& out) {
    out = direct;
    add_reflection(from, count, out, 0);
  }

  // Adds that sum alone to a channel, whose first subcarrier is h[first].
  BDRIS_NOINLINE void add_reflection(Source from, Index count, PerSubcarrier& h, Index first) {
    reflect(from, count);
    for_each_entry_in_pieces(sizes, interrupt, [&](Index s, Index i, Index j) {
      Entries* const row = h[first + s][i];
      set_entry(row, j, entry(row, j) + entry(flat_[i], tx_column(s, j)));
    });
  }

  // The band then holds that sum alone. A long one is made in parts that do not depend on the
  // threads, and those are added in their order.
  BDRIS_NOINLINE void reflect(Source from, Index count) {
    constexpr Index kMostParts = 16;
    constexpr Index kLeastRows = 48;
    constexpr Index kLeastPart = 1 << 14;  // Products.
    const Index each = sizes.n_rx * tx_width;
    const Index most = std::min({count / kLeastRows, count * each / kLeastPart, kMostParts});
    const Index parts = std::max<Index>(most - most % 2, 1);
    const Index height = flat_.count();
    parts_.resize((parts - 1) * height, tx_width);
    in_pieces(interrupt, parts, count * each / parts, [&](Index begin, Index end, auto& own) {
      for (Index k = begin; k < end; ++k) {
        const Target to = k == 0 ? flat_.target() : parts_.target().at((k - 1) * height, 0);
        std::fill(to[0], to[height], Entries{});
        const Index first = count * k / parts;
        const Index some = count * (k + 1) / parts - first;
        spacing == 1 ? add_paths<false>(from.at(first, 0), some, to)
                     : add_paths<true>(from.at(first, 0), some, to);
        own.count(some * each);
      }
    });
    for (Index row = 0; row < parts_.count(); ++row) {
      Entries* const sum = flat_[row % height];
      for (Index p = 0; p < flat_.packs(); ++p) sum[p] = sum[p] + parts_[row][p];
    }
  }

  // Keeps a matrix G for each subcarrier, for pull_back.
  BDRIS_NOINLINE void hold(const PerSubcarrier& g) {
    for_each_entry_in_pieces(sizes, interrupt, [&](Index s, Index i, Index j) {
      set_entry(flat_[i], tx_column(s, j), entry(g[s][i], j));
    });
  }

  // A row for each receiving antenna, in the layout of the entries of C.
  Target held() { return flat_.target(); }

  // b^H G for each of `count` rows, in the layout of their entries of C.
  BDRIS_NOINLINE void pull_back(Source from, Index count, Target out, InterruptCheck& check) const {
    const Index each = sizes.n_rx * tx_width;
    in_pieces(check, count, each, [&](Index begin, Index end, InterruptCheck& own) {
      spacing == 1 ? pull_rows<false>(from.at(begin, 0), end - begin, out.at(begin, 0))
                   : pull_rows<true>(from.at(begin, 0), end - begin, out.at(begin, 0));
      own.count((end - begin) * each);
    });
  }

  // The columns of `rows` that hold C, or B, or both, on every `step`th subcarrier from `first` on.
  [[nodiscard]] BDRIS_COLD std::vector<Index> columns(bool of_c, bool of_b, Index first = 0,
                                                      Index step = 1) const {
    std::vector<Index> all;
    for (Index s = first; s < sizes.tones; s += step) {
      for (Index j = 0; of_c && j < sizes.n_tx; ++j) all.push_back(tx_column(s, j));
      for (Index i = 0; of_b && i < sizes.n_rx; ++i) all.push_back(rx_column(s, i));
    }
    std::sort(all.begin(), all.end());
    return all;
  }

  // A factor may move from B to C within a group without changing the link. So each group's B is
  // brought near 1, and its C takes the rest.
  BDRIS_NOINLINE bool rescale() {
    Quad poison{};
    exponent = exponent_of(largest_lane(peaks_of(direct[0][0], direct[sizes.tones][0], poison)));
    Shifts* const shifts = shifts_.get(groups());
    const Index each = width * layout.elements / groups();
    in_pieces(interrupt, groups(), each, [&](Index begin, Index end, auto& /*own*/) {
      for (Index g = begin; g < end; ++g) {
        Array<Quad, 3> peaks{};  // Of C and of B, and the poison.
        for (Index e = edges[g]; e < edges[g + 1]; ++e) {
          const Entries* const middle = rows[e] + pack_of(tx_width);
          peaks[0] = larger(peaks[0], peaks_of(rows[e], middle, peaks[2]));
          peaks[1] = larger(peaks[1], peaks_of(middle, rows[e + 1], peaks[2]));
        }
        shifts[g] = {exponent_of(largest_lane(peaks[1])), exponent_of(largest_lane(peaks[0])),
                     sum_lanes(peaks[2]) == 0};
      }
    });
    for (Index g = 0; g < groups(); ++g) {
      if (!shifts[g].is_finite) return false;
      exponent = std::max(exponent, shifts[g].b + shifts[g].c);
    }
    if (sum_lanes(poison) != 0) return false;
    if (exponent < kZeroExponent / 2) exponent = 0;
    shift_exponent(direct[0][0], direct[sizes.tones][0], -exponent);
    in_pieces(interrupt, groups(), each, [&](Index begin, Index end, auto& /*own*/) {
      for (Index g = begin; g < end; ++g) {
        const bool is_dead = shifts[g].b == kZeroExponent || shifts[g].c == kZeroExponent;
        for (Index e = edges[g]; e < edges[g + 1]; ++e) {
          Entries* const middle = rows[e] + pack_of(tx_width);
          if (is_dead) {
            std::fill(rows[e], rows[e + 1], Entries{});
          } else {
            shift_exponent(rows[e], middle, shifts[g].b - exponent);
            shift_exponent(middle, rows[e + 1], -shifts[g].b);
          }
        }
      }
    });
    return true;
  }

  const Layout layout;
  const BandSizes sizes;
  const Index spacing;   // Of the columns of two antennas.
  const Index tx_width;  // The columns of C.
  const Index width;
  AnyRows rows;
  PerSubcarrier direct;
  bool has_direct = false;
  int exponent = 0;
  std::vector<Index> edges;  // Group g is rows [edges[g], edges[g + 1]).
  InterruptCheck& interrupt;

 private:
  // Calls visit(t, b) for each pack t of C's columns. Pack b of a row's part of B meets it, for
  // receiving antenna i, if there is a band.
  template <bool Wide, class Visit>
  BDRIS_INLINE void for_each_pack(Index i, const Visit& visit) const {
    const Index end = pack_of(tx_width);
    const Index run = Wide ? pack_of(spacing) : end;
    for (Index first = 0; first < end; first += run) {
      for (Index p = 0; p < run; ++p) visit(first + p, end + i * run + p);
    }
  }

  // Adds the paths to `Count` receiving antennas from the i-th on, which share the loads of C.
  template <bool Wide, int Count>
  BDRIS_INLINE void add_paths(Source from, Index count, Index i, Target to) const {
    const Source b = from.at(0, tx_width);
    const Index run = pack_of(spacing);
    for_each_pack<Wide>(i, [=](Index t, Index p) {
      Array<Entries, Count> sums;
      BDRIS_UNROLL
      for (int k = 0; k < Count; ++k) sums[k] = to[k][t];
      for (Index n = 0; n < count; ++n) {
        const Entries z = fetch(from[n][t]);
        BDRIS_UNROLL
        for (int k = 0; k < Count; ++k) {
          const Entries factor = Wide ? fetch(from[n][p + k * run])
                                      : spread(entry(b.at(0, i)[n], Count == 1 ? i % kQuad : k));
          sums[k] = plus_product(sums[k], factor, z);
        }
      }
      BDRIS_UNROLL
      for (int k = 0; k < Count; ++k) to[k][t] = sums[k];
    });
  }

  template <bool Wide>
  void add_paths(Source from, Index count, Target to) const {
    constexpr Index kRows = 8;  // So many stay in the first-level cache.
    for (Index n = 0; n < count; n += kRows) {
      const Index some = std::min(kRows, count - n);
      Index i = 0;
      for (; i + 4 <= sizes.n_rx; i += 4) add_paths<Wide, 4>(from.at(n, 0), some, i, to.at(i, 0));
      for (; i < sizes.n_rx; ++i) add_paths<Wide, 1>(from.at(n, 0), some, i, to.at(i, 0));
    }
  }

  // For `Count` rows, which share the loads of G.
  template <bool Wide, int Count>
  BDRIS_INLINE void pull_rows(Source from, Target out) const {
    const Source b = from.at(0, tx_width);
    const Source g = flat_.source();
    const Index n_rx = sizes.n_rx;
    const Index run = pack_of(spacing);
    for_each_pack<Wide>(0, [=](Index t, Index p) {
      Array<Entries, Count> sums{};
      for (Index i = 0; i < n_rx; ++i, p += run) {
        const Entries z = fetch(g[i][t]);
        BDRIS_UNROLL
        for (int n = 0; n < Count; ++n)
          sums[n] = plus_inner(sums[n], Wide ? fetch(from[n][p]) : spread(entry(b[n], i)), z);
      }
      BDRIS_UNROLL
      for (int n = 0; n < Count; ++n) out[n][t] = sums[n];
    });
  }

  template <bool Wide>
  void pull_rows(Source from, Index count, Target out) const {
    Index n = 0;
    for (; n + 4 <= count; n += 4) pull_rows<Wide, 4>(from.at(n, 0), out.at(n, 0));
    for (; n < count; ++n) pull_rows<Wide, 1>(from.at(n, 0), out.at(n, 0));
  }

  struct Shifts {
    int b, c;
    bool is_finite;
  };

  AnyRows flat_;   // Row i is receiving antenna i, in the layout of the entries of C.
  AnyRows parts_;  // The same for each further part of a sum.
  Scratch<Shifts> shifts_;
};

}  // namespace bdris::detail
