// A link whose parts change one at a time, by Woodbury's identity.
//
// Each element has what it is sent (C), how it is heard (B), and how it acts on the others (M).
// Changing some ports by D adds B F C to H, where F = inv(I - D M) D is taken over those ports. In
// the same way it adds M F C to C, B F M to B, and M F M to M.
#pragma once

#include "bdris/detail/design/band.hpp"

namespace bdris::detail {

class Network {
 public:
  using Number = Complex<double>;
  static constexpr Index kGround = -1;

  // It has `count` elements, and a part has so many ports. Subcarriers share one layer, or have one
  // each if their parts differ. The rows have room for `echoes` entries of M, which is zero
  // without.
  BDRIS_COLD Network(const Band& band, Index count, Index ports, Index layers, Index echoes)
      : live(count),
        sizes_(band.sizes),
        n_(count),
        ports_(ports),
        layers_(layers),
        tones_(sizes_.tones / layers),
        interrupt_(band.interrupt),
        sent_(padded(echoes)),
        heard_(sent_ + padded(tones_ * sizes_.n_tx)),
        width_(heard_ + padded(tones_ * sizes_.n_rx)),
        rows_(layers * n_, width_),
        open_(layers * ports, width_),
        moved_(ports, width_),
        own_(entries()),
        slopes_(entries()),
        factors_(entries()),
        work_(ports * (ports + 1)) {}

  // A row holds M, and then its paths: C, and B.
  Target rows(Index layer) { return rows_.target().at(layer * n_, 0); }
  [[nodiscard]] Index first_path() const { return sent_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] Index layers() const { return layers_; }

  // Writes an element's paths, from its row in the layout of a band's.
  BDRIS_NOINLINE void read(const Band& band, const Entries* from, Index layer,
                           Entries* paths) const {
    for (Index s = 0; s < tones_; ++s) {
      const Index tone = layer * tones_ + s;
      for (Index j = 0; j < sizes_.n_tx; ++j)
        set_entry(paths, sent(s, j) - sent_, entry(from, band.tx_column(tone, j)));
      for (Index i = 0; i < sizes_.n_rx; ++i)
        set_entry(paths, heard(s, i) - sent_, entry(from, band.rx_column(tone, i)));
    }
    interrupt_.count(width_ - sent_);
  }

  // Adds `factor` times their B C to a channel, whose first subcarrier is h[first].
  BDRIS_NOINLINE void add_paths(Number factor, const Entries* paths, Index layer, PerSubcarrier& h,
                                Index first) const {
    add_outer(factor, paths, paths, h, first + layer * tones_);
    interrupt_.count(4 * tones_ * sizes_.n_rx * sizes_.n_tx);
  }

  // B and C of the elements [first, end) become those of these rows.
  void read(const Band& band, const AnyRows& from, Index first, Index end) {
    for (Index l = 0; l < layers_; ++l) {
      for (Index e = first; e < end; ++e) read(band, from[e], l, rows(l)[e] + pack_of(sent_));
    }
  }

  // B and C become the band's. M becomes `inner`, if it is there: one for all layers, or for each.
  BDRIS_NOINLINE void reset(const Band& band, const AnyRows* inner = nullptr, Index count = 1) {
    read(band, band.rows, 0, n_);
    for (Index l = 0; inner && l < layers_; ++l) {
      for (Index e = 0; e < n_; ++e) std::copy_n(inner[l % count][e], inner->packs(), rows(l)[e]);
      interrupt_.count(n_ * sent_);
    }
  }

  // Takes up the part whose ports lie between the elements from `first` on, and `other`.
  BDRIS_NOINLINE void open(Index first, Index other = kGround) {
    first_ = first;
    other_ = other;
    for (Index l = 0, k = 0; l < layers_; ++l) {
      for (Index a = 0; a < ports_; ++a, ++k) {
        const Entries* const from = rows_[l * n_ + first + a];
        Entries* const to = open_[k];
        if (other == kGround) {
          for (Index p = 0, packs = rows_.packs(); p < packs; ++p) to[p] = from[p];
        } else {
          const Entries* const less = rows_[l * n_ + other];
          for (Index p = 0, packs = rows_.packs(); p < packs; ++p)
            to[p] = {from[p].re - less[p].re, from[p].im - less[p].im};
        }
        for (Index c = 0; c < ports_ && sent_ > 0; ++c) own_[k * ports_ + c] = across(to, c);
      }
    }
  }

  // Finds how the open part moves an objective with the gradient G.
  BDRIS_NOINLINE void weigh(const PerSubcarrier& g) {
    const Index ports = ports_;
    for_each_entry({layers_, ports, ports}, [&](Index l, Index a, Index c) {
      const Entries* const hearing = open_[l * ports + a];
      const Entries* const sending = open_[l * ports + c];
      Number slope{};
      for_each_entry({1, tones_, sizes_.n_rx}, [&](Index /*only*/, Index s, Index i) {
        Number sum{};
        for (Index j = 0; j < sizes_.n_tx; ++j)
          sum = plus_inner(sum, entry(g[l * tones_ + s][i], j), entry(sending, sent(s, j)));
        slope = plus_product(slope, entry(hearing, heard(s, i)), sum);
      });
      slopes_[(l * ports + a) * ports + c] = slope;
    });
    count_paths();
  }

  // These have `entries` numbers: a row-major matrix over the ports for each layer.
  [[nodiscard]] Index entries() const { return layers_ * ports_ * ports_; }
  [[nodiscard]] const Number* own() const { return own_.data(); }        // M
  [[nodiscard]] const Number* slopes() const { return slopes_.data(); }  // dF = 2 Re sum(F slopes)
  Number* change() { return factors_.data(); }  // The caller writes D, and then calls `prepare`.

  struct Effect {
    double slope;  // The gain to first order in H.
    double size;   // |F|^2
  };

  BDRIS_NOINLINE Effect prepare() {
    for (Index l = 0; l < layers_ && sent_ > 0 && ports_ > 1; ++l)
      divide(&own_[l * ports_ * ports_], &factors_[l * ports_ * ports_]);
    Effect effect{};
    for (Index k = 0; k < entries(); ++k) {
      Number f = factors_[k];
      if (sent_ > 0 && ports_ == 1)
        factors_[k] = f = f * inverse_of(plus_product({1, 0}, scaled(f, -1), own_[k]));
      effect.slope += 2 * (f * slopes_[k]).re;
      effect.size += abs2(f);
    }
    interrupt_.count(8 * entries() * ports_);
    return effect;
  }

  // Adds what the prepared change does to the channel.
  BDRIS_NOINLINE void add_to(PerSubcarrier& h) {
    const Index ports = ports_;
    for_each_entry({layers_, ports, ports}, [&](Index l, Index a, Index c) {
      add_outer(factors_[(l * ports + a) * ports + c], open_[l * ports + a] + pack_of(sent_),
                open_[l * ports + c] + pack_of(sent_), h, l * tones_);
    });
    count_paths();
  }

  // Makes the prepared change of one port, where M is symmetric. B then changes as C does.
  BDRIS_NOINLINE void commit_symmetric() {
    const Index width = width_;
    for (Index l = 0; l < layers_; ++l) {
      const Entries* const open = open_[l];
      const Number factor = factors_[l];
      const Target to = rows(l);
      for (Index e = 0, end = live; e < end; ++e)
        add_row(factor * entry(open, e), open, 0, width, to[e]);
    }
    interrupt_.count(layers_ * live * width);
  }

  // Makes the prepared change.
  BDRIS_NOINLINE void commit() {
    for (Index l = 0; l < layers_ && sent_ > 0; ++l) {
      const Source open = open_.source().at(l * ports_, 0);
      const Number* factor = &factors_[l * ports_ * ports_];
      for (Index a = 0; a < ports_; ++a) {
        std::fill_n(moved_[a], moved_.packs(), Entries{});
        for (Index c = 0; c < ports_; ++c) add_row(*factor++, open[c], 0, heard_, moved_[a]);
      }
      for (Index e = 0; e < live; ++e) {
        Entries* const row = rows_[l * n_ + e];
        for (Index a = 0; a < ports_; ++a) work_[a] = across(row, a);
        for (Index a = 0; a < ports_; ++a) {
          add_row(work_[a], moved_[a], 0, heard_, row);
          add_row(entry(moved_[a], e), open[a], heard_, width_, row);
        }
      }
      interrupt_.count(live * ports_ * width_);
    }
  }

  // to += factor from, in the columns [begin, end).
  static BDRIS_INLINE void add_row(Number factor, const Entries* from, Index begin, Index end,
                                   Entries* to) {
    const Entries by = spread(factor);
    for (Index p = pack_of(begin), last = pack_of(end); p < last; ++p)
      to[p] = plus_product(to[p], fetch(from[p]), by);
  }

  Index live;  // Changes reach only the rows before this one.

 private:
  // The columns for subcarrier s of a layer.
  [[nodiscard]] Index sent(Index s, Index j) const { return sent_ + s * sizes_.n_tx + j; }
  [[nodiscard]] Index heard(Index s, Index i) const { return heard_ + s * sizes_.n_rx + i; }

  // A row of M, at one of the open ports.
  [[nodiscard]] BDRIS_INLINE Number across(const Entries* row, Index port) const {
    const Number own = entry(row, first_ + port);
    return other_ == kGround ? own : own + scaled(entry(row, other_), -1);
  }

  // Adds `factor` times the B of some paths and the C of others, on a layer from h[first] on.
  BDRIS_INLINE void add_outer(Number factor, const Entries* hearing, const Entries* sending,
                              PerSubcarrier& h, Index first) const {
    for_each_entry({1, tones_, sizes_.n_rx}, [&](Index /*only*/, Index s, Index i) {
      Entries* const row = h[first + s][i];
      const Number by = factor * entry(hearing, heard(s, i) - sent_);
      if (tones_ == 1) return add_row(by, sending, 0, padded(sizes_.n_tx), row);
      for (Index j = 0; j < sizes_.n_tx; ++j)
        set_entry(row, j, plus_product(entry(row, j), by, entry(sending, sent(s, j) - sent_)));
    });
  }

  void count_paths() {
    interrupt_.count(4 * sizes_.tones * sizes_.n_rx * sizes_.n_tx * ports_ * ports_);
  }

  // Replaces D by inv(I - D M) D, exchanging rows for the largest pivot.
  void divide(const Number* m, Number* d) {
    const Index k = ports_;
    Number* const a = work_.data();
    for (Index i = 0; i < k * k; ++i) {
      Number sum{i % (k + 1) == 0 ? -1.0 : 0.0, 0};
      for (Index c = 0; c < k; ++c) sum = plus_product(sum, d[i / k * k + c], m[c * k + i % k]);
      a[i] = scaled(sum, -1);
    }
    for (Index p = 0; p < k; ++p) {
      Index best = p;
      for (Index i = p + 1; i < k; ++i)
        best = abs2(a[i * k + p]) > abs2(a[best * k + p]) ? i : best;
      const Number inverse = inverse_of(a[best * k + p]);
      for (Index c = 0; c < k; ++c) {
        for (Number* const z : {a + c, d + c}) {
          std::swap(z[best * k], z[p * k]);
          z[p * k] = z[p * k] * inverse;
        }
      }
      for (Index i = 0; i < k; ++i) {
        const Number by = scaled(a[i * k + p], -1);
        for (Index c = 0; c < k && i != p; ++c) {
          for (Number* const z : {a + c, d + c}) z[i * k] = plus_product(z[i * k], by, z[p * k]);
        }
      }
    }
  }

  BandSizes sizes_;
  Index n_, ports_, layers_;
  Index tones_;  // Of a layer.
  InterruptCheck& interrupt_;
  Index sent_, heard_, width_;         // The columns at which C and B begin, and their end.
  Index first_ = 0, other_ = kGround;  // The open part.
  AnyRows rows_, open_, moved_;
  Values<Number, kAny> own_, slopes_, factors_, work_;
};

}  // namespace bdris::detail
