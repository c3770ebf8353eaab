// The components of a wiring, as parts. In the network D is minus the change of an admittance, and
// M the impedance matrix of the elements with their load.
#pragma once

#include "bdris/detail/design/parts.hpp"
#include "bdris/detail/surface/circuit.hpp"

namespace bdris::detail {

class Components : public Parts {
 public:
  [[nodiscard]] Index count() const final { return static_cast<Index>(all_.size()); }

  // From an open circuit. Without coupling, the elements are an impedance of I.
  void rebuild(PerSubcarrier& channel) final {
    if (link_.is_coupled()) {
      network_.reset(link_.given(), 1, &impedances_);
      channel = link_.given().direct;
    } else {
      Band& band = link_.band();
      network_.reset(band, std::sqrt(2.0), nullptr);
      band.channel(band.rows.source(), band.layout.elements, channel);
    }
    for (Index part = 0; part < count(); ++part) {
      take_up(part);
      connect();
      network_.add_to(channel);
      network_.commit();
    }
  }

  void open(Index part, const PerSubcarrier& g) override {
    take_up(part);
    network_.weigh(g);
  }

 protected:
  static constexpr double kLargest = 1e4;  // The network's rounding grows with its square.

  struct Component {
    Index element;
    Wire wire;
  };

  BDRIS_COLD Components(LinkViews& link, const Restriction& wiring)
      : Parts(link, 1, wiring.table.tones, link.band().edges) {
    const Index n = link.layout.elements;
    const std::vector<std::vector<Wire>> wires = wires_of(wiring, n);
    for (Index e = 0; e < n; ++e) {
      all_.push_back({e, {Network::kGround, wiring.is_discrete() ? e : 2 * e}});
      for (const Wire& wire : wires[e]) all_.push_back({e, wire});
    }
    if (link.is_coupled()) impedances_ = matrix_of(link.impedances, n);
  }

  // Prepares the change of the open component from an open circuit to its setting.
  virtual void connect() = 0;

  std::vector<Component> all_;

 private:
  void take_up(Index part) {
    part_ = part;
    network_.open(all_[part].element, all_[part].wire.earlier);
  }

  AnyRows impedances_;
};

}  // namespace bdris::detail
