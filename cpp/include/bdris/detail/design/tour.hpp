// The order in which a sweep takes the components of a wiring, so that it needs few elements at
// once.
//
// It goes down the elimination tree. The front holds the elements that still have a wire to one
// that is to come: Q + 1 of them on a band or a stem, and on a tree about log N. Where it gets
// large, the elements enter in batches, and the components between a batch and a tile of the front
// go together.
#pragma once

#include <numeric>
#include <tuple>

#include "bdris/detail/design/network.hpp"
#include "bdris/detail/surface/circuit.hpp"

namespace bdris::detail {

class Tour {
 public:
  static constexpr Index kTile = 16;

  struct Component {
    Index element;
    Wire wire;
    Index port = 0, other = 0;  // Its ends, as rows of the front or of its tile.
  };

  struct Stage {
    Index first_part;
    Index entered;            // So many elements of `order` have entered the front,
    Index live;               // which takes so many rows.
    std::vector<Index> tile;  // Those of them that its components join, if there are tiles.
  };

  // For the rows of an elimination. Elements that are coupled never leave the front, and tiles
  // need a symmetric network.
  BDRIS_COLD Tour(const std::vector<std::vector<Wire>>& rows, bool is_coupled, bool is_symmetric)
      : rows_(rows) {
    const auto n = static_cast<Index>(rows.size());
    order.resize(rows.size());
    std::iota(order.begin(), order.end(), 0);
    row_of = order;
    size = n;
    if (!is_coupled) {
      order_depth_first();
      give_rows(1);
    }
    has_tiles = is_symmetric && size > 2 * kTile;
    const Index batch = has_tiles ? kTile : 1;
    if (has_tiles && !is_coupled) give_rows(batch);
    for (Index first = 0, live = 0; first < n; first += batch) {
      const Index end = std::min(first + batch, n);
      const auto begin = static_cast<Index>(components.size());
      for (Index k = first; k < end; ++k) {
        const Index e = order[k];
        live = is_coupled ? n : std::max(live, row_of[e] + 1);
        components.push_back({e, {Network::kGround, e}, row_of[e], Network::kGround});
        for (const Wire& wire : rows[e]) {
          if (wire.slot != CircuitProduct::kFilledIn)
            components.push_back({e, wire, row_of[e], row_of[wire.earlier]});
        }
      }
      has_tiles ? add_tiles({begin, end, live, {}}) : stages.push_back({begin, end, live, {}});
    }
  }

  std::vector<Index> order;   // Of the elements.
  std::vector<Index> row_of;  // Each element's, in the front.
  Index size = 0;             // Of the front.
  bool has_tiles = false;
  std::vector<Component> components;
  std::vector<Stage> stages;

 private:
  // The largest subtree comes last, since its parent can then leave the front.
  void order_depth_first() {
    const auto n = static_cast<Index>(rows_.size());
    std::vector<Index> below(rows_.size(), 1);
    std::vector<Index> largest(rows_.size(), -1);
    for (Index e = n - 1; e >= 0; --e) {
      if (rows_[e].empty()) continue;
      const Index parent = rows_[e].back().earlier;
      below[parent] += below[e];
      if (largest[parent] < 0 || below[e] > below[largest[parent]]) largest[parent] = e;
    }
    std::vector<Index> next(rows_.size());  // The place of an element's next small subtree.
    std::vector<Index> end(rows_.size());
    for (Index e = 0, roots = 0; e < n; ++e) {
      const Index parent = rows_[e].empty() ? -1 : rows_[e].back().earlier;
      Index& vacant = parent < 0 ? roots : next[parent];
      const bool is_last = parent >= 0 && largest[parent] == e;
      const Index place =
          is_last ? end[parent] - below[e] : std::exchange(vacant, vacant + below[e]);
      order[place] = e;
      next[e] = place + 1;
      end[e] = place + below[e];
    }
  }

  // An element gives up its row after the batch that has its last wire.
  void give_rows(Index batch) {
    const auto n = static_cast<Index>(rows_.size());
    std::vector<Index> wires_left(rows_.size(), 1);
    for (const std::vector<Wire>& row : rows_) {
      for (const Wire& wire : row) ++wires_left[wire.earlier];
    }
    std::vector<Index> vacant;
    const auto pass = [&](Index e) {
      if (--wires_left[e] == 0) vacant.push_back(row_of[e]);
    };
    size = 0;
    for (Index first = 0; first < n; first += batch) {
      const Index end = std::min(first + batch, n);
      for (Index k = first; k < end; ++k) {
        if (vacant.empty()) vacant.push_back(size++);
        row_of[order[k]] = vacant.back();
        vacant.pop_back();
      }
      for (Index k = first; k < end; ++k) {
        pass(order[k]);
        for (const Wire& wire : rows_[order[k]]) pass(wire.earlier);
      }
    }
  }

  // Splits a batch by the tiles that its components lead to.
  void add_tiles(const Stage& batch) {
    const auto tile_of = [](const Component& one) {
      return (one.other == Network::kGround ? one.port : one.other) / kTile;
    };
    std::sort(components.begin() + batch.first_part, components.end(),
              [&](const Component& a, const Component& b) {
                return std::tuple{tile_of(a), a.port, a.other} <
                       std::tuple{tile_of(b), b.port, b.other};
              });
    const auto place_of = [&](Index row) {
      std::vector<Index>& tile = stages.back().tile;
      const Index place = std::find(tile.begin(), tile.end(), row) - tile.begin();
      if (place == static_cast<Index>(tile.size())) tile.push_back(row);
      return place;
    };
    for (Index part = batch.first_part, tile = -1; part < static_cast<Index>(components.size());
         ++part) {
      Component& one = components[part];
      if (std::exchange(tile, tile_of(one)) != tile_of(one))
        stages.push_back({part, batch.entered, batch.live, {}});
      one.port = place_of(one.port);
      if (one.other != Network::kGround) one.other = place_of(one.other);
    }
  }

  const std::vector<std::vector<Wire>>& rows_;
};

}  // namespace bdris::detail
