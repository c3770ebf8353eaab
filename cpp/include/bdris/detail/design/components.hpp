// The components of a wiring, as parts. In the network D is minus the change of an admittance, and
// M the impedance matrix of the elements with their load.
//
// On a linear link the network holds only the tour's front. Eliminating the elements from the last
// on gives each one's voltage from those of earlier ones. That rule depends only on components that
// the sweep has not reached, so it gives the element's row when it enters (Takahashi, Fagan and
// Chen, 1973). A component thus costs the same at any N.
#pragma once

#include "bdris/detail/design/parts.hpp"
#include "bdris/detail/design/tile.hpp"
#include "bdris/detail/design/tour.hpp"

namespace bdris::detail {

class Components : public Parts {
 public:
  using Number = Complex<double>;

  [[nodiscard]] Index count() const final { return static_cast<Index>(tour_.components.size()); }

  void rebuild(PerSubcarrier& channel) final {
    if (!link_.is_linear()) return connect_all(channel);
    factor();
    channel = link_.band().direct;
    add_groups(channel, 0);
  }

  void rebuild_by_group(PerSubcarrier& channels) final {
    factor();
    channels.clear();
    add_groups(channels, link_.band().sizes.tones);
  }

  void open(Index part, const PerSubcarrier& g) override {
    take_up(part);
    network_.weigh(g);
  }

  [[nodiscard]] double full_bend() const final {
    const auto layers = static_cast<double>(layers_);
    Number slope{};
    double resistance = 0;
    for (Index l = 0; l < layers_; ++l) {
      slope = slope + network_.slopes()[l];
      resistance += network_.own()[l].re;
    }
    return 2 * std::sqrt(abs2(slope)) * resistance / (layers * layers);
  }

  void add_to(PerSubcarrier& channel) final { network_.add_to(channel); }

  [[nodiscard]] const std::vector<Tour::Component>& all() const { return tour_.components; }

 protected:
  static constexpr double kLargest = 1e4;  // The network's rounding grows with its square.

  // Ideal ones too have the slots of real components.
  BDRIS_COLD Components(LinkViews& link, const Restriction& wiring)
      : Parts(link),
        layers_(wiring.table.tones),
        change_(layers_),
        circuit_({SurfaceKind::components, wiring.wires}, link.layout.elements,
                 link.band().interrupt),
        tour_(circuit_.rows(), !link.is_linear(), !link.has_echo()),
        front_(link.band(), tour_.size, 1, layers_, tour_.size),
        tile_(link.band(), tour_.has_tiles ? 2 * Tour::kTile : 0, layers_),
        network_(tour_.has_tiles ? tile_.network : front_) {
    const Index n = link.layout.elements;
    if (!link.is_linear()) return;
    factors_.resize(layers_ * (circuit_.start(0) + 1));
    paths_.resize(layers_ * n, front_.width() - front_.first_path());
    own_paths_.resize(1, paths_.width());
    if (link.band().groups() == 1) return;
    group_of.resize(all().size());
    for (const Tour::Component& one : all())
      group_of[one.wire.slot] = link.band().group_of(one.element);
  }

  [[nodiscard]] virtual Number admittance(Index slot, Index layer) const = 0;

  [[nodiscard]] Index slot() const { return tour_.components[part_].wire.slot; }
  [[nodiscard]] const Network& network() const { return network_; }

  // For the open component, once `change_` holds its D.
  Network::Effect prepare() {
    for (Index l = 0; l < layers_; ++l) network_.change()[l] = change_[l];
    return network_.prepare();
  }

  void commit() {
    const Tour::Component& one = tour_.components[part_];
    link_.has_echo() ? network_.commit() : network_.commit_symmetric();
    if (tour_.has_tiles) tile_.note(one.port, one.other, change_.data());
    is_factored_ = false;
  }

  const Index layers_;
  Values<Number, kAny> change_;

 private:
  void take_up(Index part) {
    if (part == 0) {
      if (link_.is_linear() && !is_factored_) factor();
      stage_ = 0;
      entered_ = 0;
    }
    if (stage_ < tour_.stages.size() && tour_.stages[stage_].first_part == part)
      begin(tour_.stages[stage_++]);
    part_ = part;
    network_.open(tour_.components[part].port, tour_.components[part].other);
  }

  void begin(const Tour::Stage& stage) {
    if (tour_.has_tiles) tile_.give_back(front_);
    front_.live = stage.live;
    while (link_.is_linear() && entered_ < stage.entered) enter(tour_.order[entered_++]);
    if (tour_.has_tiles) tile_.take(front_, stage.tile);
  }

  // Where the elements hear each other, from an open circuit.
  void connect_all(PerSubcarrier& channel) {
    tile_.give_back(front_);
    front_.reset(link_.open_circuit(), link_.inner(), link_.layers());
    channel = link_.open_circuit().direct;
    for (Index part = 0; part < count(); ++part) {
      take_up(part);
      for (Index l = 0; l < layers_; ++l) change_[l] = scaled(admittance(slot(), l), -1);
      prepare();
      add_to(channel);
      commit();
    }
  }

  // A ratio for each of the element's wires, and then the inverse of its pivot.
  Number* factors_of(Index element, Index layer) {
    return &factors_[layer * (circuit_.start(0) + 1) + circuit_.start(element)];
  }

  // Each element's paths gather those of the elements that were eliminated before it.
  BDRIS_NOINLINE void factor() {
    const Index n = link_.layout.elements;
    for (Index l = 0; l < layers_; ++l) {
      circuit_.factor_components([&](Index own) { return admittance(own, l); });
      std::copy_n(circuit_.factors(), circuit_.start(0) + 1, factors_of(n - 1, l));
      const Target paths = paths_.target().at(l * n, 0);
      for (Index e = 0; e < n; ++e) front_.read(link_.band(), link_.band().rows[e], l, paths[e]);
      for (Index e = n - 1; e >= 0; --e) {
        const Number* ratio = factors_of(e, l);
        for (const Wire& wire : circuit_.rows()[e])
          Network::add_row(*ratio++, paths[e], 0, paths_.width(), paths[wire.earlier]);
      }
    }
    is_factored_ = true;
  }

  // Theta is 2 M - I. The groups' channels lie `stride` subcarriers apart.
  BDRIS_NOINLINE void add_groups(PerSubcarrier& h, Index stride) {
    const Band& band = link_.band();
    for_each_entry({layers_, band.groups(), 1}, [&](Index l, Index g, Index /*only*/) {
      for (Index e = band.edges[g]; e < band.edges[g + 1]; ++e) {
        const Number own = factors_of(e, l)[circuit_.rows()[e].size()];
        front_.add_paths(scaled(own, 2), paths_[l * band.layout.elements + e], l, h, g * stride);
        front_.read(band, band.rows[e], l, own_paths_[0]);
        front_.add_paths({-1, 0}, own_paths_[0], l, h, g * stride);
      }
    });
  }

  // Writes the element's row and column of the front. Its paths get the root of that 2.
  BDRIS_NOINLINE void enter(Index e) {
    const std::vector<Wire>& wires = circuit_.rows()[e];
    const Index own = tour_.row_of[e];
    const Index width = front_.width();
    for (Index l = 0; l < layers_; ++l) {
      const Target rows = front_.rows(l);
      const Number* const ratios = factors_of(e, l);
      Number impedance = ratios[wires.size()];
      Entries* const row = rows[own];
      std::fill_n(row, pack_of(width), Entries{});
      Network::add_row(scaled(impedance, std::sqrt(2.0)), paths_[l * link_.layout.elements + e], 0,
                       paths_.width(), row + pack_of(front_.first_path()));
      for (std::size_t a = 0; a < wires.size(); ++a) {
        const Entries* const other = rows[tour_.row_of[wires[a].earlier]];
        Network::add_row(ratios[a], other, 0, padded(front_.live), row);
        Network::add_row(ratios[a], other, front_.first_path(), width, row);
      }
      for (std::size_t a = 0; a < wires.size(); ++a)
        impedance = plus_product(impedance, ratios[a], entry(row, tour_.row_of[wires[a].earlier]));
      set_entry(row, own, impedance);
      for (Index other = 0; other < front_.live; ++other)
        set_entry(rows[other], own, entry(row, other));
    }
    link_.band().interrupt.count(layers_ * width * static_cast<Index>(wires.size() + 1));
  }

  CircuitProduct circuit_;
  Tour tour_;
  Network front_;
  Tile tile_;
  Network& network_;  // The one of those two in which the components change.
  std::size_t stage_ = 0;
  Index entered_ = 0;
  Values<Number, kAny> factors_{0};  // These are for a linear link.
  AnyRows paths_, own_paths_;
  bool is_factored_ = false;
};

}  // namespace bdris::detail
