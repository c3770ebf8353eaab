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

  // Builds the network afresh from the settings, and gives their channel.
  virtual void rebuild(PerSubcarrier& channel) = 0;

  // Takes up a part, for an objective with the gradient G.
  virtual void open(Index part, const PerSubcarrier& g) = 0;

  // Prepares the other setting with the largest slope - bend * size. Its size is 0 if none is left.
  virtual Network::Effect propose(double bend) = 0;

  // Keeps the setting that was proposed last.
  virtual void accept() = 0;

  void add_to(PerSubcarrier& channel) { network_.add_to(channel); }

 protected:
  Parts(LinkViews& link, Index ports, Index layers, const std::vector<Index>& edges)
      : link_(link),
        network_(link.band(), ports, layers,
                 link.is_coupled() ? std::vector<Index>{0, link.layout.elements} : edges) {}

  LinkViews& link_;
  Network network_;
  Index part_ = 0;  // The open one.
};

}  // namespace bdris::detail
