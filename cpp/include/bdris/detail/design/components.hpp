// The ideal components of a wiring. In the network D is minus the change of an admittance, and M
// the impedance matrix of the elements with their load.
#pragma once

#include "bdris/detail/design/parts.hpp"
#include "bdris/detail/surface/circuit.hpp"

namespace bdris::detail {

class Components final : public Parts {
 public:
  BDRIS_COLD Components(LinkViews& link, const Restriction& wiring)
      : Parts(link, 1, 1, link.band().edges) {
    const Index n = link.layout.elements;
    const std::vector<std::vector<Wire>> wires = wires_of(wiring, n);
    for (Index e = 0; e < n; ++e) {
      all_.push_back({e, {Network::kGround, 2 * e}, 0});
      for (const Wire& wire : wires[e]) all_.push_back({e, wire, 0});
    }
    if (link.is_coupled()) impedances_ = matrix_of(link.impedances, n);
  }

  [[nodiscard]] Index count() const override { return static_cast<Index>(all_.size()); }

  // Near an open circuit, but off the saddle that real channels have there.
  void start(Generic& generic) {
    for (Component& component : all_) component.value = 0.2 * generic.real();
  }

  // The stored form.
  void write(double* b) const {
    for (const auto& [element, wire, value] : all_) {
      if (wire.earlier == Network::kGround) {
        b[wire.slot] = value;
      } else {
        b[wire.slot] = -value;
        b[2 * element] += value;
        b[2 * wire.earlier] += value;
      }
    }
  }

  // From an open circuit. Without coupling, the elements are an impedance of I.
  void rebuild(Tones& channel) override {
    if (link_.is_coupled()) {
      network_.reset(link_.given(), 1, &impedances_);
      channel = link_.given().direct;
    } else {
      Band& band = link_.band();
      network_.reset(band, std::sqrt(2.0), nullptr);
      band.channel(band.rows.source(), band.layout.elements, channel);
    }
    for (const auto& [element, wire, value] : all_) {
      network_.open(element, wire.earlier);
      prepare(value);
      network_.add_to(channel);
      network_.commit();
    }
  }

  void open(Index part, const Tones& g) override {
    part_ = part;
    network_.open(all_[part].element, all_[part].wire.earlier);
    network_.weigh(g);
  }

  // As the susceptance changes by t, F = -1 / (M - j / t) goes round a circle through 0, on which
  // |F|^2 = -Re(F) / Re(M). So the gain is Re(z F) for some z, and its top is known.
  Network::Effect propose(double bend) override {
    const Complex<double> m = *network_.own();
    const Complex<double> z =
        scaled(*network_.slopes(), 2 * m.re) + Complex<double>{bend, 0};  // Times Re(M).
    const double length = std::hypot(z.re, z.im);
    const double above = z.re > 0 ? z.im : length - z.re;  // Their ratio is tan(arg(z) / 2).
    const double below = z.re > 0 ? length + z.re : z.im;
    const double change = above / (m.im * above + m.re * below);
    const double before = all_[part_].value;
    proposed_ = std::isnan(change) ? before : std::clamp(before + change, -kLargest, kLargest);
    return prepare(proposed_ - before);
  }

  void accept() override {
    all_[part_].value = proposed_;
    network_.commit();
  }

 private:
  static constexpr double kLargest = 1e4;  // The network's rounding grows with its square.

  struct Component {
    Index element;
    Wire wire;
    double value;  // z0 times its susceptance.
  };

  Network::Effect prepare(double change) {
    *network_.change() = {0, -change};
    return network_.prepare();
  }

  std::vector<Component> all_;
  AnyRows impedances_;
  double proposed_ = 0;
};

}  // namespace bdris::detail
