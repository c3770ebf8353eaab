// Fully connected groups of perfect switches, whose parts are the elements.
//
// Closed switches join elements into clusters, and one more seldom changes those. So a move here
// takes an element to another cluster, or to ground. A cluster of m elements that is not grounded
// has the block 2 / m - I, and so adds 2 / m times the product of its sums of B and C.
#pragma once

#include "bdris/detail/design/parts.hpp"

namespace bdris::detail {

class Clusters final : public Parts {
 public:
  static constexpr Index kGround = Network::kGround;

  BDRIS_COLD explicit Clusters(LinkViews& link)
      : Parts(link),
        settings(link.layout.elements),
        band_(link.band()),
        members_(count()),
        sums_(count(), band_.width),
        pulled_(2, band_.tx_width),
        terms_(4, band_.width) {
    for (Index e = 0; e < count(); ++e) groups_.push_back(band_.group_of(e));
    if (band_.groups() > 1) group_of = groups_;
  }

  [[nodiscard]] Index count() const override { return settings.size(); }

  void rebuild(PerSubcarrier& channel) override {
    channel = band_.direct;
    add_groups(channel, 0);
  }

  void rebuild_by_group(PerSubcarrier& channels) override {
    channels.clear();
    add_groups(channels, band_.sizes.tones);
  }

  // The last candidate is the ground.
  void open(Index part, const PerSubcarrier& g) override {
    part_ = part;
    first_ = band_.edges[groups_[part]];
    const Index size = band_.edges[groups_[part] + 1] - first_;
    const Index now = settings[part];
    const Index width = band_.tx_width;
    band_.hold(g);
    band_.pull_back(band_.rows.source().at(part, 0), 1, pulled_.target().at(1, 0), band_.interrupt);
    const Entries* const own = band_.rows[part];
    const double alone = real_inner(pulled_[1], own, width);
    const auto gain_in = [&](Index c) {
      band_.pull_back(sums_.source().at(c, 0), 1, pulled_.target(), band_.interrupt);
      const auto m = static_cast<double>(members_[c]);
      const double sign = c == now ? -1 : 1;
      const double before = real_inner(pulled_[0], sums_[c], width);
      const double across =
          real_inner(pulled_[0], own, width) + real_inner(pulled_[1], sums_[c], width);
      const double after = m + sign > 0 ? (before + sign * across + alone) / (m + sign) : 0;
      return 4 * (after - before / m);
    };
    const double leaving = now == kGround ? 0 : gain_in(now);
    candidates_.effects.assign(static_cast<std::size_t>(size + 1), {});
    bool may_be_alone = now == kGround || members_[now] > 1;
    for (Index c = first_; c < first_ + size; ++c) {
      if (c == now || (members_[c] == 0 && !std::exchange(may_be_alone, false))) continue;
      candidates_.effects[c - first_] = {leaving + (members_[c] > 0 ? gain_in(c) : 4 * alone), 1};
    }
    if (now != kGround) candidates_.effects.back() = {leaving, 1};
  }

  [[nodiscard]] double full_bend() const override { return candidates_.full_bend(); }

  Network::Effect propose(double bend) override {
    const Index best = candidates_.take_best(bend, 0);
    const bool is_ground = best + 1 == static_cast<Index>(candidates_.effects.size());
    proposed_ = is_ground ? kGround : first_ + best;
    return candidates_.taken;
  }

  void add_to(PerSubcarrier& channel) override {
    Index used = 0;
    for (const auto& [c, joins] : {std::pair{settings[part_], -1}, std::pair{proposed_, 1}}) {
      if (c == kGround) continue;
      for (const int change : {0, joins}) {
        std::copy_n(sums_[c], sums_.packs(), terms_[used]);
        add_element(part_, change, terms_[used]);
        weigh(terms_[used++], change == 0 ? -2 : 2, members_[c] + change);
      }
    }
    band_.add_reflection(terms_.source(), used, channel, 0);
  }

  void accept() override {
    join(part_, -1);
    settings[part_] = proposed_;
    join(part_, 1);
  }

  // Few clusters are best, so an element goes to one of the first three of its group, or to ground.
  void shake(double share, RandomGenerator& random) override {
    for (Index e = 0; e < count(); ++e) {
      if (!random.has_chance(share)) continue;
      const Index c = band_.edges[groups_[e]] + random.below(4);
      settings[e] =
          c < band_.edges[groups_[e]] + 3 && c < band_.edges[groups_[e] + 1] ? c : kGround;
    }
  }

  // Whether the switch between these is closed. `other` may be the ground.
  [[nodiscard]] bool are_joined(Index element, Index other) const {
    return settings.data()[element] == (other == kGround ? kGround : settings.data()[other]);
  }

  Values<Index, kAny> settings;  // Each element's cluster, which is a place in its group.

 private:
  void add_element(Index e, double sign, Entries* to) {
    Network::add_row({sign, 0}, band_.rows[e], 0, band_.width, to);
  }

  void join(Index e, Index sign) {
    if (settings[e] == kGround) return;
    members_[settings[e]] += sign;
    add_element(e, static_cast<double>(sign), sums_[settings[e]]);
  }

  void weigh(Entries* row, double factor, Index members) const {
    scale_row(row, members > 0 ? factor / static_cast<double>(members) : 0, band_.tx_width, row);
  }

  // The groups' channels lie `stride` subcarriers apart.
  void add_groups(PerSubcarrier& h, Index stride) {
    sums_.clear();
    std::fill_n(members_.data(), count(), 0);
    for (Index e = 0; e < count(); ++e) join(e, 1);
    for (Index e = 0; e < count(); ++e) {
      std::copy_n(band_.rows[e], sums_.packs(), terms_[0]);
      std::copy_n(sums_[e], sums_.packs(), terms_[1]);
      weigh(terms_[0], -1, 1);
      weigh(terms_[1], 2, members_[e]);
      band_.add_reflection(terms_.source(), 2, h, groups_[e] * stride);
    }
  }

  Band& band_;
  std::vector<Index> groups_;  // Of each element.
  Values<Index, kAny> members_;
  AnyRows sums_, pulled_, terms_;
  Candidates candidates_;
  Index first_ = 0;  // Of the open element's group.
  Index proposed_ = 0;
};

}  // namespace bdris::detail
