// The waves on surfaces in series. They go forwards from the transmitter and backwards from the
// receiver, a stage at a time, and what a change of Theta leaves as it was is kept.
#pragma once

#include <array>

#include "bdris/detail/design/blocks.hpp"
#include "bdris/detail/design/echo.hpp"

namespace bdris::detail {

// Its `scatter(stage, backwards, x, y)` writes Theta x to y, in the stage's rows and the columns of
// C. Backwards it writes the transpose's product, in those of B.
class Series {
 public:
  // The band has all the echo's layers, or else only the one of this subcarrier.
  BDRIS_COLD Series(const Echo& stages, Band& band, Index tone = 0)
      : echo(stages), band_(band), mixer_(band.interrupt) {
    const Index layers = std::min(echo.layers, band.sizes.tones);
    for (const bool backwards : {false, true}) {
      Way& way = ways_[backwards ? 1 : 0];
      for (Index l = 0; l < layers; ++l)
        way.columns.push_back(band.columns(!backwards, backwards, l, layers));
      for_each_entry({1, echo.count(), layers}, [&](Index /*s*/, Index k, Index l) {
        way.hops.push_back(echo.block((tone + l) % echo.layers, backwards, echo.places_of(k),
                                      echo.beside(k, backwards)));
      });
    }
  }

  // For a new link, or a new Theta.
  void forget() {
    seen = ways_[0].sent = band_.rows;
    ways_[1].sent.resize(seen.count(), seen.width());
    ways_[0].passed = ways_[1].passed = 0;
  }

  // The blocks of this stage have changed.
  void forget(Index stage) {
    ways_[0].passed = std::min(ways_[0].passed, stage);
    ways_[1].passed = std::min(ways_[1].passed, echo.count() - 1 - stage);
  }

  // Brings the waves of one way as far as this stage.
  template <class Scatter>
  void reach(Index stage, bool backwards, const Scatter& scatter) {
    Way& way = ways_[backwards ? 1 : 0];
    const auto at = [&](Index step) { return backwards ? echo.count() - 1 - step : step; };
    while (way.passed < at(stage)) {
      scatter(at(way.passed), backwards, seen.source(), way.sent.target());
      hop(at(++way.passed), backwards, way);
    }
  }

  template <class Scatter>
  void find_channel(const Scatter& scatter, PerSubcarrier& channel) {
    reach(echo.count() - 1, false, scatter);
    scatter(echo.count() - 1, false, seen.source(), ways_[0].sent.target());
    band_.channel(ways_[0].sent.source(), band_.layout.elements, channel);
  }

  const Echo& echo;
  AnyRows seen;  // As the band's rows: what reaches each element, and how it is heard.

 private:
  struct Way {
    std::vector<AnyRows> hops;                // Into each stage, with its layers together.
    std::vector<std::vector<Index>> columns;  // Of each layer.
    AnyRows sent;
    Index passed = 0;  // So many stages have sent what they would now.
  };

  void hop(Index stage, bool backwards, const Way& way) {
    for (std::size_t l = 0; l < way.columns.size(); ++l) {
      mixer_.mix(way.hops[stage * way.columns.size() + l], echo.beside(stage, backwards),
                 echo.places_of(stage), way.columns[l], way.sent.source(), band_.rows.source(),
                 seen.target());
    }
  }

  Band& band_;
  Mixer mixer_;
  std::array<Way, 2> ways_;
};

// As for coupled blocks, the gradient is that of blocks that see those waves.
class BlocksInSeries final : public Blocks {
 public:
  BDRIS_COLD explicit BlocksInSeries(Band& band, Series& series)
      : Blocks(band, true), series_(series) {}

  BDRIS_NOINLINE void visit(SearchPoint& point, PerSubcarrier& channel) override {
    const Scatter scatter{*this, point.unitaries};
    series_.forget();
    series_.find_channel(scatter, channel);
    series_.reach(0, true, scatter);
    turn_rows(point.unitaries, series_.seen, frame_);
  }

  [[nodiscard]] Source incident() const override { return series_.seen.source(); }

 private:
  struct Scatter {
    BDRIS_NOINLINE void operator()(Index stage, bool backwards, Source x, Target y) const {
      const Band& band = blocks.band_;
      const Index first = backwards ? band.tx_width : 0;
      const Index width = backwards ? band.width - first : band.tx_width;
      for (const Index g : blocks.series_.echo.stages[stage].groups) {
        const Spans::Block& block = blocks.spans_.blocks[g];
        const Source from = x.at(block.first, first);
        const Target to = y.at(block.first, first);
        if (block.size == 1) {  // As in a stacked metasurface, where the calls below would show.
          const Complex<double> u = entry(unitaries[block.first], 0);
          const Entries theta = spread(blocks.is_reciprocal ? u * u : u);
          for (Index p = 0; p < pack_of(width); ++p) to[0][p] = theta * from[0][p];
        } else {
          product(blocks.theta_of(unitaries, block, backwards), from,
                  {block.size, block.size, width}, to, band.interrupt);
        }
      }
    }

    BlocksInSeries& blocks;
    const Unitaries& unitaries;
  };

  Series& series_;
};

// Takes the waves x that one beam brings to the elements directly, and those y that should leave
// them for the receiver's, and adds what passes between the stages.
//
// A path through several stages has no gradient until all of them pass it. So each stage in turn
// takes the closed form for what reaches it and how it is heard. For whole surfaces that is the
// power method on each hop, and ends at its strongest singular vectors.
BDRIS_COLD inline void pass_one_stream(const Echo& echo, const Band& link, Index tone, AnyRows& x,
                                       AnyRows& y) {
  constexpr int kMostPasses = 3000;
  constexpr double kLeastRise = 1e-12;
  const Index n = link.layout.elements;
  Band band(link.layout, {}, link.interrupt);
  const Index columns[] = {band.tx_column(0, 0), band.rx_column(0, 0)};
  for (Index e = 0; e < n; ++e) {
    set_entry(band.rows[e], columns[0], entry(x[e], 0));
    set_entry(band.rows[e], columns[1], conj(entry(y[e], 0)));
  }
  RandomGenerator random;
  const auto scatter = [&](Index stage, bool backwards, Source seen, Target sent) {
    const Index own = columns[backwards ? 1 : 0];
    const Index other = columns[backwards ? 0 : 1];
    for (const Index g : echo.stages[stage].groups) {
      double arriving = 0;
      double leaving = 0;
      for (Index e = band.edges[g]; e < band.edges[g + 1]; ++e) {
        const Complex<double> wanted = conj(entry(seen[e], other));
        set_entry(sent[e], own, abs2(wanted) > 0 ? wanted : scaled(random.complex(), 1e-140));
        arriving += abs2(entry(seen[e], own));
        leaving += abs2(entry(sent[e], own));
      }
      const double gain = std::sqrt(arriving) / std::sqrt(leaving);
      for (Index e = band.edges[g]; e < band.edges[g + 1]; ++e)
        set_entry(sent[e], own, scaled(entry(sent[e], own), gain));
    }
  };
  Series series(echo, band, tone);
  series.forget();
  double before = 0;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    series.forget(0);
    series.find_channel(scatter, band.direct);
    const double reached = entry(band.direct[0][0], 0).re;
    band.direct.clear();
    series.forget(echo.count() - 1);
    series.reach(0, true, scatter);
    if (pass > 1 && !(reached > before * (1 + kLeastRise))) break;
    before = reached;
  }
  for (Index e = 0; e < n; ++e) {
    set_entry(x[e], 0, entry(series.seen[e], columns[0]));
    set_entry(y[e], 0, conj(entry(series.seen[e], columns[1])));
  }
}

}  // namespace bdris::detail
