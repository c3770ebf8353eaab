// Blocks whose elements couple, so that H = A + B inv(I - Theta S) Theta C.
//
// Then dH = B'' dTheta C'', with B'' = B inv(I - Theta S) and C'' = inv(I - S Theta) C. So the
// gradient is that of blocks without coupling that see those two channels.
#pragma once

#include "bdris/detail/design/blocks.hpp"
#include "bdris/detail/linalg/elimination.hpp"

namespace bdris::detail {

class CoupledBlocks final : public Blocks {
 public:
  // The band's layout must have a mode for each element, since the echoes reach them all. There is
  // an S for all subcarriers, or one for each.
  BDRIS_COLD CoupledBlocks(Band& band, const AnyRows* echoes, Index layers, bool is_symmetric)
      : Blocks(band, true),
        elimination_(band.layout.elements, band.width / layers, band.interrupt),
        once_(band.layout.elements, band.width) {
    const Index n = band.layout.elements;
    for (Index l = 0; l < layers; ++l) {
      layers_.push_back({echoes[l], AnyRows(is_symmetric ? 0 : n, n),
                         band.columns(true, false, l, layers), band.columns(false, true, l, layers),
                         band.columns(true, true, l, layers)});
      if (!is_symmetric) transpose(echoes[l].source(), n, n, 1, layers_.back().transposed.target());
    }
  }

  BDRIS_NOINLINE void visit(SearchPoint& point, PerSubcarrier& channel) override {
    const Unitaries& unitaries = point.unitaries;
    const Index n = band_.layout.elements;
    seen_ = spans_.rows;
    for (const Layer& layer : layers_) {
      const bool is_symmetric = layer.transposed.count() == 0;
      const bool are_alike = is_symmetric && is_reciprocal;
      solve(unitaries, false, layer.echo, are_alike ? layer.of_both : layer.of_b);
      if (!are_alike)
        solve(unitaries, true, is_symmetric ? layer.echo : layer.transposed, layer.of_c);
    }
    turn_rows(unitaries, seen_, frame_);
    turn_rows(unitaries, spans_.rows, once_);
    for (Index e = 0; e < n; ++e) std::copy_n(frame_[e], pack_of(band_.tx_width), once_[e]);
    band_.channel(once_.source(), n, channel);
  }

  // Resonances make narrow ridges, and beside a solve many past steps cost little.
  [[nodiscard]] int long_memory() const override {
    const Index n = band_.layout.elements;
    return static_cast<int>(std::min<Index>(200, 16 * n * n / dimension()));
  }

  [[nodiscard]] Source incident() const override { return seen_.source(); }

 private:
  struct Layer {
    const AnyRows& echo;  // S
    AnyRows transposed;   // Empty if it is symmetric.
    std::vector<Index> of_c, of_b, of_both;
  };

  void solve(const Unitaries& unitaries, bool transposed, const AnyRows& echo,
             const std::vector<Index>& columns) {
    const Target system = elimination_.matrix();
    for (const Spans::Block& block : spans_.blocks) {
      product(theta_of(unitaries, block, transposed), echo.source().at(block.first, 0),
              {block.size, block.size, band_.layout.elements}, system.at(block.first, 0),
              interrupt_);
    }
    elimination_.solve(seen_.target(), columns);
  }

  std::vector<Layer> layers_;
  Elimination elimination_;
  AnyRows seen_;  // C'' and B''.
  AnyRows once_;  // C'' and B in the moving frame, so that the echoes count once.
};

}  // namespace bdris::detail
