// The channel that a Theta makes, from its stored form.
#pragma once

#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/linalg/elimination.hpp"
#include "bdris/detail/surface/apply.hpp"
#include "bdris/detail/surface/multiplier.hpp"

namespace bdris::detail {

class StoredChannel {
 public:
  BDRIS_COLD StoredChannel(LinkViews& link, const Restriction& restriction)
      : link_(link),
        sorted_(link.layout),
        has_modes_(restriction.kind == SurfaceKind::ideal),
        layers_(restriction.table.tones),
        multiplier_(link.layout, restriction, link.band().interrupt),
        of_c_(link.band().columns(true, false, 0, layers_)) {
    sorted_.order = nullptr;
  }

  // Modes, or the values of a wiring or of unitary blocks.
  void take(const double* values) {
    modes_ = values;
    if (!has_modes_) multiplier_.set_values(0, values);
  }

  void find(const double* values, PerSubcarrier& channel) {
    take(values);
    find(static_cast<const Index*>(nullptr), channel);
  }

  // For real components.
  BDRIS_NOINLINE void find(const Index* states, PerSubcarrier& channel) {
    const auto scatter_all = [&](Index /*stage*/, bool /*backwards*/, Source x, Target y) {
      for (Index layer = 0; layer < layers_; ++layer) {
        if (states) multiplier_.set_states(states, layer);
        scatter(x, static_cast<Index>(of_c_.size()), [&](Index k) { return of_c_[k] + layer; }, y);
        if (link_.loops_at_ports()) add_echoes(layer, y);
      }
    };
    if (Series* const series = link_.series()) {
      series->forget();
      return series->find_channel(scatter_all, channel);
    }
    Band& band = link_.at_ports();
    rows_ = band.rows;
    scatter_all(0, false, rows_.source(), rows_.target());
    band.channel(rows_.source(), sorted_.elements, channel);
  }

  // The Theta of the values that were given last, times each column.
  BDRIS_COLD AnyRows scattered(const AnyRows& x) {
    AnyRows y = x;
    scatter(x.source(), x.width(), [](Index k) { return k; }, y.target());
    return y;
  }

 private:
  // To B, on the subcarriers that share this Theta and echo.
  BDRIS_NOINLINE void add_echoes(Index layer, Target rows) {
    const Band& band = link_.at_ports();
    const Index n = sorted_.elements;
    if (!elimination_)
      elimination_ = std::make_unique<Elimination>(n, band.width / layers_, band.interrupt);
    const Source echo = link_.loops_at_ports()[layer % link_.layers()].source();
    const Target system = elimination_->matrix();
    scatter(echo, n, [](Index k) { return k; }, system);
    elimination_->solve(rows, band.columns(false, true, layer, layers_));
  }

  // Theta times so many columns, whose numbers ascend. No two pieces write in one pack.
  template <class Column>
  void scatter(Source from, Index count, const Column& column, Target to) {
    const auto stretch = [&](Index begin, Index end, InterruptCheck& own) {
      Scratch<std::complex<double>> scratch;
      for (Index k = 0; k < count; ++k) {
        if (column(k) < begin * kQuad || column(k) >= end * kQuad) continue;
        scatter(from, column(k), to, own.piece > 0 ? scratch : scratch_);
        own.count(sorted_.width);
      }
    };
    const Index packs = count > 0 ? pack_of(column(count - 1)) + 1 : 0;
    const Index each = (sorted_.width + kCopy * sorted_.elements) * count / (packs + 1);
    InterruptCheck& interrupt = link_.band().interrupt;
    has_modes_ ? in_pieces(interrupt, packs, each, stretch) : stretch(0, packs, interrupt);
  }

  BDRIS_NOINLINE void scatter(Source from, Index column, Target to,
                              Scratch<std::complex<double>>& scratch) {
    const Index n = sorted_.elements;
    if (has_modes_) {
      std::complex<double>* const x = scratch.get(2 * n);
      for (Index e = 0; e < n; ++e) x[e] = narrow<double>(entry(from[e], column));
      apply_theta(sorted_, modes_, x, x + n, scratch);
      for (Index e = 0; e < n; ++e) set_entry(to[e], column, widen(x[n + e]));
    } else {
      Complex<double>* const x = multiplier_.vectors();
      for (Index e = 0; e < n; ++e) x[e] = entry(from[e], column);
      multiplier_.scatter(nullptr);
      for (Index e = 0; e < n; ++e) set_entry(to[e], column, x[n + e]);
    }
  }

  LinkViews& link_;
  Layout sorted_;
  bool has_modes_;
  Index layers_;  // One, or one for each subcarrier.
  const double* modes_ = nullptr;
  Multiplier<double> multiplier_;
  std::vector<Index> of_c_;  // In the first layer.
  std::unique_ptr<Elimination> elimination_;
  AnyRows rows_;
  Scratch<std::complex<double>> scratch_;
};

}  // namespace bdris::detail
