// Components that take their admittances from a table. The lanes hold the table's settings.
#pragma once

#include "bdris/detail/design/components.hpp"

namespace bdris::detail {

class RealComponents final : public Components {
 public:
  BDRIS_COLD RealComponents(LinkViews& link, const Restriction& circuit)
      : Components(link, circuit),
        settings(count()),
        movable(count()),
        choices_(circuit.table.count),
        table_(layers_, choices_),
        effects_(packs_for(choices_)) {
    for (Index q = 0; q < padded(choices_); ++q) {
      for (Index l = 0; l < layers_; ++l) {
        const Complex<double> y =
            widen(circuit.table.entries[std::min(q, choices_ - 1) * layers_ + l]);
        set_entry(table_[l], q, scaled(y, kLargest / std::max(std::sqrt(abs2(y)), kLargest)));
      }
    }
    effort += choices_ * layers_ / kEntriesOfAVisit;
    most_open_ = passing(-1);
    most_closed_ = passing(1);
  }

  // Every component is as open as it can be, or only those to ground, and the others pass most.
  void start_evenly(bool is_joined) {
    const Index n = link_.layout.elements;
    std::fill_n(settings.data(), count(), most_open_);
    if (is_joined) std::fill_n(settings.data() + n, count() - n, most_closed_);
  }

  // Whether one of the settings is as good as no component.
  [[nodiscard]] bool can_open() const { return abs2(entry(table_[0], most_open_)) < 0.01 * 0.01; }

  // Whether two of the settings are nearly those of a perfect switch.
  [[nodiscard]] bool can_switch() const {
    return abs2(entry(table_[0], most_open_)) < 0.1 * 0.1 &&
           abs2(entry(table_[0], most_closed_)) > 10 * 10;
  }

  // Closes those between elements that `are_joined`, and opens the others.
  template <class AreJoined>
  void set_switches(const AreJoined& are_joined) {
    for (const Tour::Component& one : all())
      settings[one.wire.slot] =
          are_joined(one.element, one.wire.earlier) ? most_closed_ : most_open_;
  }

  // A random share of those stays open, since a few near-shorts can ground a whole group.
  void shake(double share, RandomGenerator& random) override {
    const double open = random.real() + 0.5;
    for (Index slot = 0; slot < movable; ++slot) {
      if (random.has_chance(share))
        settings[slot] = random.has_chance(open) ? most_open_ : random.below(choices_);
    }
  }

  // Finds the effect of every setting, from F = D / (1 - D M).
  void open(Index part, const PerSubcarrier& g) override {
    Components::open(part, g);
    std::fill_n(effects_.data(), effects_.size(), Effects{});
    for (Index l = 0; l < layers_ && slot() < movable; ++l) {
      const Entries* const table = table_[l];
      const Entries now = spread(entry(table, setting()));
      const Entries m = spread(scaled(network().own()[l], -1));
      const Entries slope = spread(scaled(network().slopes()[l], 2));
      Effects* const effects = effects_.data();
      for (Index p = 0, packs = effects_.size(); p < packs; ++p) {
        const Entries d{now.re - table[p].re, now.im - table[p].im};
        const Entries below = plus_product(spread({1, 0}), d, m);
        const Quad share = 1 / abs2(below);
        effects[p].slope = mul_add(inner_term(below, d * slope).re, share, effects[p].slope);
        effects[p].size = mul_add(abs2(d), share, effects[p].size);
      }
    }
    link_.band().interrupt.count(layers_ * choices_);
  }

  Network::Effect propose(double bend) override {
    const Quad nothing = splat<Quad>(-std::numeric_limits<double>::infinity());
    Quad most = nothing;
    Quad place{};
    Quad pack{};
    for (Index p = 0, packs = effects_.size(); p < packs; ++p, pack += 1) {
      const auto& [slope, size] = effects_[p];
      const Quad gain = select(size > 0, mul_add(size, splat<Quad>(-bend), slope), nothing);
      place = select(gain > most, pack, place);
      most = larger(gain, most);
    }
    // The first of equal ones, which is never padding unless its original has been proposed.
    const double top = largest_lane(most);
    Index best = padded(choices_);
    for (int lane = 0; lane < kQuad; ++lane) {
      const Index q = static_cast<Index>(get_lane(place, lane)) * kQuad + lane;
      best = get_lane(most, lane) == top ? std::min(best, q) : best;
    }
    set_lane(effects_[pack_of(best)].size, static_cast<int>(best % kQuad), 0);
    proposed_ = std::isinf(top) ? setting() : std::min(best, choices_ - 1);
    for (Index l = 0; l < layers_; ++l)
      change_[l] = entry(table_[l], setting()) + scaled(entry(table_[l], proposed_), -1);
    return prepare();
  }

  void accept() override {
    setting() = proposed_;
    commit();
  }

  Values<Index, kAny> settings;  // In the order of the stored form.
  Index movable;                 // Sweeps and shakes move only so many, from the first on.

 private:
  struct Effects {
    Quad slope, size;
  };

  Index& setting() { return settings[slot()]; }

  // The setting that passes most from one port to another, or least if the sign is negative.
  Index passing(double sign) {
    Index best = 0;
    double most = -std::numeric_limits<double>::infinity();
    for (Index q = 0; q < choices_; ++q) {
      double power = 0;
      for (Index l = 0; l < layers_; ++l) {
        const Complex<double> y = entry(table_[l], q);
        power += sign * abs2(y) / abs2(y + Complex<double>{0.5, 0});
      }
      best = power > most ? q : best;
      most = std::max(most, power);
    }
    return best;
  }

  [[nodiscard]] Number admittance(Index slot, Index layer) const override {
    return entry(table_[layer], settings.data()[slot]);
  }

  Index choices_;
  Index most_open_ = 0, most_closed_ = 0;
  AnyRows table_;  // A row for each layer. The last setting pads it, and none is beyond kLargest.
  Values<Effects, kAny> effects_;  // On the open component, until each is proposed.
  Index proposed_ = 0;
};

}  // namespace bdris::detail
