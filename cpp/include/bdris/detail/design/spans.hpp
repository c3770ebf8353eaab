// The small space in which each group's block is searched.
//
// A group matters only on the real span of its channels, and its block is stored there. A unitary
// L then gathers the channels in their complex span, which is half as large. With T the block
// there, L^T diag(T, I) L is the one in the real span.
#pragma once

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/design/manifold.hpp"
#include "bdris/detail/linalg/complex_span.hpp"
#include "bdris/detail/linalg/real_span.hpp"

namespace bdris::detail {

// A block in m real vectors of length n. `unitaries` is U^T for the block U U^T, or else the block.
struct RealBlock {
  Source unitaries;
  const double* basis;
  Index m, n;
};

class Spans {
 public:
  // Groups of up to `whole` elements are not reduced.
  BDRIS_COLD Spans(const Band& band, Index whole)
      : interrupt_(band.interrupt),
        whole_(whole),
        most_modes_(band.sizes.most_modes()),
        real_(interrupt_),
        complex_(interrupt_) {
    Index offset = 0;
    for (const Run& run : band.layout) {
      const Index modes = band.layout.modes(run.size);
      for (Index g = 0; g < run.count; ++g, offset += run.size * modes)
        groups_.push_back({offset, 0, run.size});
      room_ += run.count * modes;
    }
    bases_ = basis_memory_.get(offset);
    blocks.resize(groups_.size());
  }

  struct Block {
    Index first;  // Its rows in a point.
    Index size;
    Index entry;  // Where its upper triangle begins, after those of the others.
  };

  // An objective that `may_absorb` can gain from a wave that leaves the spans. Twice the complex
  // dimension then gives every contraction, and real channels span less than that.
  BDRIS_NOINLINE void find(const Band& band, double accuracy, bool may_absorb) {
    rows.resize(room_, band.width);
    count = entries = most = 0;
    for (Index g = 0; g < band.groups(); ++g) {
      auto& [offset, m, n] = groups_[g];
      const Target own = rows.target().at(count, 0);
      m = real_.find(band.rows.source().at(band.edges[g], 0), n, band.width, n <= whole_,
                     band.layout.modes(n), accuracy, bases_ + offset, own);
      if (may_absorb)
        m = real_.widen(m, std::min({2 * m, band.layout.modes(n), std::max(most_modes_, m)}), n,
                        bases_ + offset, own);
      blocks[g] = {count, may_absorb || m <= whole_ ? m : gather(band, g, accuracy, own), entries};
      count += blocks[g].size;
      entries += blocks[g].size * (blocks[g].size + 1) / 2;
      most = std::max(most, blocks[g].size);
    }
  }

  // Until the next call.
  BDRIS_NOINLINE RealBlock real_block(const Unitaries& unitaries, Index group, bool is_reciprocal) {
    const Index size = blocks[group].size;
    const auto [offset, m, n] = groups_[group];
    const Source own = unitaries.source().at(blocks[group].first, 0);
    if (size == m) return {own, bases_ + offset, m, n};
    const AnyRows& l = gatherers_[group];
    turned_ = l;
    product(own, l.source(), {size, size, m}, turned_.target(), interrupt_);
    if (is_reciprocal) return {turned_.source(), bases_ + offset, m, n};
    transpose(l.source(), m, m, 1, zeros(transposed_, m, m));
    product(transposed_.source(), turned_.source(), {m, m, m}, zeros(block_, m, m), interrupt_);
    return {block_.source(), bases_ + offset, m, n};
  }

  // An orthonormal basis of each group's space, as columns in the rows of its elements.
  [[nodiscard]] BDRIS_NOINLINE AnyRows bases(Index elements) const {
    AnyRows all(elements, most);
    AnyRows adjoint;
    for (std::size_t g = 0, place = 0; g < groups_.size(); place += groups_[g++].n) {
      const auto [offset, m, n] = groups_[g];
      const Index size = blocks[g].size;
      if (size < m) transpose(gatherers_[g].source(), size, m, -1, zeros(adjoint, m, size));
      for (Index e = 0; e < n; ++e) {
        Entries* const row = all[static_cast<Index>(place) + e];
        for (Index k = 0; k < m; ++k) {
          const double v = bases_[offset + k * n + e];
          if (size == m) set_entry(row, k, {v, 0});
          for (Index p = 0; size < m && p < adjoint.packs(); ++p)
            row[p] = plus_scaled(row[p], v, adjoint[k][p]);
        }
      }
    }
    return all;
  }

  std::vector<Block> blocks;
  AnyRows rows;       // Those of the band, in these spaces.
  Index count = 0;    // Of rows.
  Index entries = 0;  // Of the upper triangles.
  Index most = 0;     // The size of the largest block.

 private:
  struct Group {
    Index offset;  // Of its basis.
    Index m, n;
  };

  // Returns the size of T. Where the spans of B and C overlap, it is still the sum of their
  // dimensions: the rest takes the waves that should reach nobody.
  Index gather(const Band& band, Index group, double accuracy, Target own) {
    const Index m = groups_[group].m;
    Index size = complex_.dimension(source_of(own), m, band.tx_width, accuracy);
    if (size < m) {
      size += complex_.dimension(source_of(own.at(0, band.tx_width)), m, band.width - band.tx_width,
                                 accuracy);
    }
    if (size >= m) return m;
    gatherers_.resize(groups_.size(), AnyRows());
    return std::max(size, complex_.gather(own, m, band.width, accuracy, &gatherers_[group]));
  }

  InterruptCheck& interrupt_;
  Index whole_;
  Index most_modes_;  // That the channels need. A caller's start may have more.
  Index room_ = 0;    // The most rows that there can be.
  RealSpan real_;
  ComplexSpan complex_;
  std::vector<Group> groups_;
  std::vector<AnyRows> gatherers_;  // Each L.
  Scratch<double> basis_memory_;
  double* bases_ = nullptr;
  AnyRows turned_, transposed_, block_;
};

}  // namespace bdris::detail
