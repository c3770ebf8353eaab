// What a sweep asks of a surface that is set one part at a time.
#pragma once

#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/design/network.hpp"

namespace bdris::detail {

class Parts {
 public:
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  virtual ~Parts() = default;

  [[nodiscard]] virtual Index count() const = 0;

  // Starts afresh from the settings, and gives their channel.
  virtual void rebuild(PerSubcarrier& channel) = 0;

  // Takes up a part, for an objective with the gradient G. A sweep takes all parts in their order.
  virtual void open(Index part, const PerSubcarrier& g) = 0;

  // The bend at which a far setting of the open part is worth as much as a good one.
  [[nodiscard]] virtual double full_bend() const = 0;

  // Prepares the other setting with the largest slope - bend * size. Its size is 0 if none is left.
  virtual Network::Effect propose(double bend) = 0;

  // Adds what that setting does to the channel.
  virtual void add_to(PerSubcarrier& channel) = 0;

  // Keeps it.
  virtual void accept() = 0;

  // Gives about this share of the parts a random setting. They must then be rebuilt.
  virtual void shake(double share, RandomGenerator& random) = 0;

  // Rebuilds, and gives what each group adds to the channel, with its subcarriers together.
  virtual void rebuild_by_group(PerSubcarrier& /*channels*/) {}

  // Of each setting, if the channel is a sum over several groups that have several parts.
  std::vector<Index> group_of;
  Index effort = 1;  // Of taking up one part.

 protected:
  static constexpr Index kEntriesOfAVisit = 1400;  // Of a table, which take as long as the rest.

  explicit Parts(LinkViews& link) : link_(link) {}

  LinkViews& link_;
  Index part_ = 0;  // The open one.
};

// The effect of each setting of the open part, until it is proposed.
class Candidates {
 public:
  // The one with the largest slope - bend * size, or else `otherwise`.
  Index take_best(double bend, Index otherwise) {
    double most = -std::numeric_limits<double>::infinity();
    Index best = otherwise;
    for (std::size_t q = 0; q < effects.size(); ++q) {
      const double gain = effects[q].slope - bend * effects[q].size;
      if (effects[q].size > 0 && gain > most) {
        most = gain;
        best = static_cast<Index>(q);
      }
    }
    taken = std::exchange(effects[best], {});
    return best;
  }

  [[nodiscard]] double full_bend() const {
    Network::Effect most{0, 1e-300};
    for (const auto& [slope, size] : effects)
      most = {std::max(most.slope, std::abs(slope)), std::max(most.size, size)};
    return most.slope / most.size;
  }

  std::vector<Network::Effect> effects;
  Network::Effect taken{};
};

}  // namespace bdris::detail
