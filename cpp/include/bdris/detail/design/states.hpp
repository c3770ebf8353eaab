// Groups that take their blocks from a table. In the network D is the change of a block, and M the
// echo as the group sees it. In series a group hears nothing of its own, so there M is zero and the
// network is given each group's waves when it is opened.
#pragma once

#include "bdris/detail/design/parts.hpp"
#include "bdris/detail/siso/best_states.hpp"
#include "bdris/detail/surface/expand.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris::detail {

// The state nearest to each block of a continuous surface, over all the table's subcarriers.
template <class T>
BDRIS_NOINLINE void round_to_states(const Layout& layout, const T* modes, const Choices& table,
                                    Index* states, InterruptCheck& interrupt) {
  const auto [size, groups] = layout.runs[0];
  const Index entries = size * size;
  Scratch<std::complex<T>> scratch;
  std::complex<T>* block = scratch.get(groups * entries);
  Expander<T>(layout, interrupt).write_blocks(modes, size, groups, block);
  for (Index g = 0; g < groups; ++g, block += entries) {
    const std::complex<double>* state = table.entries;
    double least = std::numeric_limits<double>::infinity();
    states[g] = 0;
    for (Index q = 0; q < table.count; ++q) {
      double distance = 0;
      for (Index s = 0; s < table.tones; ++s) {
        for (Index k = 0; k < entries; ++k) distance += abs2(widen(*state++) + widen(-block[k]));
      }
      states[g] = distance < least ? q : states[g];
      least = std::min(least, distance);
    }
    interrupt.count(table.count * table.tones * entries);
  }
}

class States final : public Parts {
 public:
  BDRIS_COLD States(LinkViews& link, const Choices& table)
      : Parts(link),
        settings(link.layout.runs[0].count),
        table_(table),
        size_(link.layout.runs[0].size),
        series_(link.series()),
        has_loops_(!link.is_linear() && !series_),
        network_(link.band(), link.layout.elements, size_, table.tones,
                 has_loops_ ? link.layout.elements : 0),
        best_({table.entries, table.count, size_}, nullptr, link.band().interrupt) {
    candidates_.effects.resize(static_cast<std::size_t>(table.count));
    effort += table.count * network_.entries() / kEntriesOfAVisit;
  }

  [[nodiscard]] Index count() const override { return settings.size(); }

  // From blocks of zeros.
  void rebuild(PerSubcarrier& channel) override {
    if (series_) {
      series_->forget();
      return series_->find_channel(Scatter{*this}, channel);
    }
    network_.reset(link_.at_ports(), link_.loops_at_ports(), link_.layers());
    channel = link_.at_ports().direct;
    for (Index g = 0; g < count(); ++g) {
      network_.open(g * size_);
      prepare(settings[g], nullptr);
      network_.add_to(channel);
      network_.commit();
    }
  }

  void open(Index part, const PerSubcarrier& g) override {
    part_ = part;
    if (series_) {
      for (const bool backwards : {false, true})
        series_->reach(link_.echo.stage_of[part], backwards, Scatter{*this});
      network_.read(link_.band(), series_->seen, part * size_, (part + 1) * size_);
    }
    network_.open(part * size_);
    network_.weigh(g);
    const std::complex<double>* const now = block(settings[part]);
    if (!has_loops_ && network_.entries() > 1) return find_linear_effects(now);
    for (Index q = 0; q < table_.count; ++q) candidates_.effects[q] = prepare(q, now);
  }

  [[nodiscard]] double full_bend() const override { return candidates_.full_bend(); }

  Network::Effect propose(double bend) override {
    proposed_ = candidates_.take_best(bend, settings[part_]);
    return prepare(proposed_, block(settings[part_]));
  }

  void add_to(PerSubcarrier& channel) override { network_.add_to(channel); }

  void accept() override {
    settings[part_] = proposed_;
    network_.commit();
    if (series_) series_->forget(link_.echo.stage_of[part_]);
  }

  void shake(double share, RandomGenerator& random) override {
    for (Index g = 0; g < count(); ++g) {
      if (random.has_chance(share)) settings[g] = random.below(table_.count);
    }
  }

  // Takes the states that maximise |tr(D^H H)| without coupling, as for a SISO link. Few states do
  // far better at some phases of H than at others, and this finds the best.
  BDRIS_NOINLINE void align_at_any_phase(const PerSubcarrier& d) {
    const Band& band = link_.band();
    const Complex<double> direct = inner_product(d, band.direct, band.sizes);
    network_.reset(band);
    best_.on_hulls(count(), direct, settings.data(), [&](Index g, Complex<double>* points) {
      network_.open(g * size_);
      network_.weigh(d);
      for (Index q = 0; q < table_.count; ++q) {
        points[q] = {};
        for (Index k = 0; k < network_.entries(); ++k)
          points[q] = plus_product(points[q], widen(block(q)[k]), network_.slopes()[k]);
      }
    });
  }

  Values<Index, kAny> settings;

 private:
  struct Scatter {
    BDRIS_NOINLINE void operator()(Index stage, bool backwards, Source x, Target y) const {
      const Band& band = states.link_.band();
      const Index n = states.size_;
      const BandSizes columns{1, band.sizes.tones, backwards ? band.sizes.n_rx : band.sizes.n_tx};
      for (const Index g : states.link_.echo.stages[stage].groups) {
        for_each_entry(columns, [&](Index /*only*/, Index s, Index antenna) {
          const auto* const theta =
              states.block(states.settings.data()[g]) + (states.table_.tones > 1 ? s * n * n : 0);
          const Index column = backwards ? band.rx_column(s, antenna) : band.tx_column(s, antenna);
          for (Index a = 0; a < n; ++a) {
            Complex<double> sum{};
            for (Index b = 0; b < n; ++b) {
              sum = plus_product(sum, widen(theta[backwards ? b * n + a : a * n + b]),
                                 entry(x[g * n + b], column));
            }
            set_entry(y[g * n + a], column, sum);
          }
        });
      }
    }

    const States& states;
  };

  [[nodiscard]] const std::complex<double>* block(Index state) const {
    return table_.entries + state * network_.entries();
  }

  // Without an echo F is D, so the sums can take the real numbers of a block as they lie.
  BDRIS_NOINLINE void find_linear_effects(const std::complex<double>* now) {
    const Index size = 2 * network_.entries();
    const auto part = [size](const auto* z, Index i) {
      return load_first<Quad>(reinterpret_cast<const double*>(z) + i, size - i);
    };
    Complex<double>* const slopes = network_.change();
    for (Index k = 0; k < size / 2; ++k) slopes[k] = scaled(conj(network_.slopes()[k]), 2);
    for (Index q = 0; q < table_.count; ++q) {
      Quad slope{};
      Quad square{};
      for (Index i = 0; i < size; i += kQuad) {
        const Quad change = part(block(q), i) - part(now, i);
        slope = mul_add(change, part(slopes, i), slope);
        square = mul_add(change, change, square);
      }
      candidates_.effects[q] = {sum_lanes(slope), sum_lanes(square)};
    }
    link_.band().interrupt.count(table_.count * size);
  }

  Network::Effect prepare(Index state, const std::complex<double>* before) {
    for (Index k = 0; k < network_.entries(); ++k)
      network_.change()[k] = widen(block(state)[k] - (before ? before[k] : 0.0));
    return network_.prepare();
  }

  Choices table_;
  Index size_;
  Series* series_;
  bool has_loops_;
  Network network_;
  Candidates candidates_;
  BestStates best_;
  Index proposed_ = 0;
};

}  // namespace bdris::detail
