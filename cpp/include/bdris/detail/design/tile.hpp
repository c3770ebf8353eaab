// A few elements of a large symmetric network, whose components change without the others.
//
// Beside M, its rows follow X: how they now combine their own first values. Changes D in all then
// act on the whole network with F = D X, in one product.
#pragma once

#include <tuple>

#include "bdris/detail/design/network.hpp"

namespace bdris::detail {

class Tile {
 public:
  // Of at most `size` elements, which is a multiple of 4.
  BDRIS_COLD Tile(const Band& band, Index size, Index layers)
      : network(band, size, 1, layers, 2 * size),
        size_(size),
        interrupt_(band.interrupt),
        changes_(layers * size, size),
        factors_(size, size) {}

  BDRIS_NOINLINE void take(Network& whole, const std::vector<Index>& rows) {
    rows_ = &rows;
    network.live = static_cast<Index>(rows.size());
    changes_.clear();
    changed_.clear();
    for (Index l = 0; l < whole.layers(); ++l) {
      for (Index a = 0; a < network.live; ++a) {
        const Entries* const from = whole.rows(l)[rows[a]];
        Entries* const to = network.rows(l)[a];
        std::fill_n(to, pack_of(2 * size_), Entries{});
        for (Index c = 0; c < network.live; ++c) set_entry(to, c, entry(from, rows[c]));
        set_entry(to, size_ + a, {1, 0});
        std::copy(from + pack_of(whole.first_path()), from + pack_of(whole.width()),
                  to + pack_of(2 * size_));
      }
    }
  }

  // The component between these rows has changed by so much, on each layer.
  void note(Index port, Index other, const Complex<double>* change) {
    const auto add = [&](Index a, Index c, double sign) {
      for (Index l = 0; l < network.layers(); ++l) {
        Entries* const row = changes_[l * size_ + a];
        set_entry(row, c, plus_scaled(entry(row, c), sign, change[l]));
      }
      if (std::find(changed_.begin(), changed_.end(), a) == changed_.end()) changed_.push_back(a);
    };
    add(port, port, 1);
    if (other == Network::kGround) return;
    add(other, other, 1);
    add(port, other, -1);
    add(other, port, -1);
  }

  // F is zero but for the elements that have changed. The upper half of M mirrors the lower.
  BDRIS_NOINLINE void give_back(Network& whole) {
    const auto count = static_cast<Index>(changed_.size());
    const Index echoes = padded(whole.live);
    const Index paths = whole.width() - whole.first_path();
    const Index width = echoes + paths;
    for (Index l = 0; l < whole.layers() && count > 0; ++l) {
      const Target rows = whole.rows(l);
      product(changes_.source().at(l * size_, 0), source_of(network.rows(l).at(0, size_)),
              {network.live, network.live, size_}, factors_.target(), interrupt_);
      for (AnyRows* const m : {&before_, &moved_}) m->resize(count, width);
      zeros(some_, count, count);
      for (Index a = 0; a < count; ++a) {
        const Entries* const row = rows[(*rows_)[changed_[a]]];
        std::copy_n(row + pack_of(whole.first_path()), pack_of(paths),
                    std::copy_n(row, pack_of(echoes), before_[a]));
        for (Index c = 0; c < count; ++c)
          set_entry(some_[a], c, entry(factors_[changed_[a]], changed_[c]));
      }
      product(some_.source(), before_.source(), {count, count, width}, moved_.target(), interrupt_);
      added_.resize(4, width);
      for (Index first = 0; first < whole.live; first += 4) {
        const Index panel = std::min<Index>(4, whole.live - first);
        transpose(before_.source().at(0, first), count, panel, 1, factors_.target());
        for (const auto& [from, to, columns] : {std::tuple{Index{0}, Index{0}, first + 4},
                                                std::tuple{echoes, whole.first_path(), paths}}) {
          product(factors_.source(), moved_.source().at(0, from), {panel, count, columns},
                  added_.target(), interrupt_);
          for (Index e = 0; e < panel; ++e)
            Network::add_row({1, 0}, added_[e], 0, columns, rows.at(first, to)[e]);
        }
        transpose(source_of(rows.at(first, 0)), panel, first, 1, rows.at(0, first));
      }
    }
    changed_.clear();
  }

  Network network;

 private:
  Index size_;
  InterruptCheck& interrupt_;
  const std::vector<Index>* rows_ = nullptr;  // Of the whole.
  std::vector<Index> changed_;
  AnyRows changes_, factors_, some_, before_, moved_, added_;
};

}  // namespace bdris::detail
