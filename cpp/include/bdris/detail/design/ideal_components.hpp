// Components without loss that take any susceptance.
#pragma once

#include "bdris/detail/design/components.hpp"

namespace bdris::detail {

class IdealComponents final : public Components {
 public:
  BDRIS_COLD IdealComponents(LinkViews& link, const Restriction& wiring)
      : Components(link, wiring), values_(count()) {}

  // Near an open circuit, but off the saddle that real channels have there.
  void start(RandomGenerator& random) {
    for (Index part = 0; part < count(); ++part) values_[part] = 0.2 * random.real();
  }

  // From the stored form, and into it.
  void read(const double* b) {
    Values<double, kAny> grounds(link_.layout.elements);
    for (const auto& [element, wire] : all_) {
      grounds[element] += b[wire.slot];
      if (wire.earlier != Network::kGround) grounds[wire.earlier] += b[wire.slot];
    }
    Index part = 0;
    for (const auto& [element, wire] : all_) {
      const double own = wire.earlier == Network::kGround ? grounds[element] : -b[wire.slot];
      values_[part++] = std::clamp(own, -kLargest, kLargest);
    }
  }
  void write(double* b) const {
    const double* value = values_.data();
    for (const auto& [element, wire] : all_) {
      if (wire.earlier == Network::kGround) {
        b[wire.slot] = *value;
      } else {
        b[wire.slot] = -*value;
        b[2 * element] += *value;
        b[2 * wire.earlier] += *value;
      }
      ++value;
    }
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
    const double before = values_[part_];
    proposed_ = std::isnan(change) ? before : std::clamp(before + change, -kLargest, kLargest);
    return prepare(proposed_ - before);
  }

  void accept() override {
    values_[part_] = proposed_;
    network_.commit();
  }

 private:
  void connect() override { prepare(values_[part_]); }

  Network::Effect prepare(double change) {
    *network_.change() = {0, -change};
    return network_.prepare();
  }

  Values<double, kAny> values_;  // z0 times each susceptance.
  double proposed_ = 0;
};

}  // namespace bdris::detail
