// Components without loss that take any susceptance.
#pragma once

#include "bdris/detail/design/components.hpp"

namespace bdris::detail {

class IdealComponents final : public Components {
 public:
  BDRIS_COLD IdealComponents(LinkViews& link, const Restriction& wiring)
      : Components(link, wiring), settings(count()), stored_(count()) {
    const Index n = link.layout.elements;
    for (Index e = 0; e < n; ++e) stored_[e] = 2 * e;
    for (Index e = 0, slot = n; e < n; ++e) {
      if (wiring.wires.steps[e] > 0) stored_[slot++] = 2 * e + 1;
    }
    for (Index c = 0, chords = wiring.wires.chord_count; c < chords; ++c)
      stored_[count() - chords + c] = 2 * n + c;
  }

  // Near an open circuit, but off the saddle that real channels have there.
  void start(RandomGenerator& random) {
    for (Index slot = 0; slot < count(); ++slot) settings[slot] = 0.2 * random.real();
  }

  // To ground, any phase of the reflection is as likely. A wire is opened.
  void shake(double share, RandomGenerator& random) override {
    for (Index slot = 0; slot < count(); ++slot) {
      if (!random.has_chance(share)) continue;
      const double angle = random.real();
      settings[slot] = slot < link_.layout.elements ? std::tan(3.14 * angle) : 0.2 * angle;
    }
  }

  // From the stored form, and into it.
  void read(const double* b) {
    for (Index slot = 0; slot < count(); ++slot) settings[slot] = b[stored_[slot]];
    add_wires_to_their_ends(settings.data(), [](Index slot) { return slot; });
    for (Index slot = 0; slot < count(); ++slot)
      settings[slot] = std::clamp(settings[slot], -kLargest, kLargest);
  }
  void write(double* b) {
    for (Index slot = 0; slot < count(); ++slot) b[stored_[slot]] = settings[slot];
    add_wires_to_their_ends(b, [&](Index slot) { return stored_[slot]; });
  }

  // As the susceptance changes by t, F = -1 / (M - j / t) goes round a circle through 0, on which
  // |F|^2 = -Re(F) / Re(M). So the gain is Re(z F) for some z, and its top is known. Where M
  // differs between the layers, this takes its mean.
  Network::Effect propose(double bend) override {
    const double share = 1 / static_cast<double>(layers_);
    Complex<double> m{};
    Complex<double> slope{};
    for (Index l = 0; l < layers_; ++l) {
      m = plus_scaled(m, share, network().own()[l]);
      slope = plus_scaled(slope, share, network().slopes()[l]);
    }
    const Complex<double> z = scaled(slope, 2 * m.re) + Complex<double>{bend, 0};  // Times Re(M).
    const double length = std::hypot(z.re, z.im);
    const double above = z.re > 0 ? z.im : length - z.re;  // Their ratio is tan(arg(z) / 2).
    const double below = z.re > 0 ? length + z.re : z.im;
    const double change = above / (m.im * above + m.re * below);
    const double before = settings[slot()];
    proposed_ = std::isnan(change) ? before : std::clamp(before + change, -kLargest, kLargest);
    std::fill_n(change_.data(), layers_, Complex<double>{0, before - proposed_});
    return prepare();
  }

  void accept() override {
    settings[slot()] = proposed_;
    commit();
  }

  Values<double, kAny> settings;  // z0 times each susceptance.

 private:
  [[nodiscard]] Number admittance(Index slot, Index /*layer*/) const override {
    return {0, settings.data()[slot]};
  }

  // And negates them. That turns components into the entries of b, and back.
  template <class Place>
  void add_wires_to_their_ends(double* values, const Place& place) const {
    for (const Tour::Component& one : all()) {
      if (one.wire.earlier == Network::kGround) continue;
      double& wire = values[place(one.wire.slot)];
      values[place(one.element)] += wire;
      values[place(one.wire.earlier)] += wire;
      wire = -wire;
    }
  }

  Values<Index, kAny> stored_;  // The place of each in the stored form.
  double proposed_ = 0;
};

}  // namespace bdris::detail
