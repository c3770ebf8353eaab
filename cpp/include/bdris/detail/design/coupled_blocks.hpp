// Blocks whose elements couple, so that H = A + B inv(I - Theta S) Theta C.
//
// Then dH = B'' dTheta C'', with B'' = B inv(I - Theta S) and C'' = inv(I - S Theta) C. So the
// gradient is that of blocks without coupling that see those two channels.
#pragma once

#include "bdris/detail/design/blocks.hpp"
#include "bdris/detail/design/nearby_echo.hpp"

namespace bdris::detail {

class CoupledBlocks final : public Blocks {
 public:
  // The band's layout must have a mode for each element, since the echoes reach them all. There is
  // an S for all subcarriers, or one for each.
  BDRIS_COLD CoupledBlocks(Band& band, const AnyRows* echoes, Index layers, bool is_symmetric)
      : Blocks(band, true),
        elimination_(band.layout.elements, band.width / layers, band.interrupt),
        once_(band.layout.elements, band.width),
        left_(once_) {
    const Index n = band.layout.elements;
    for (Index l = 0; l < layers; ++l) {
      layers_.push_back({echoes[l], AnyRows(is_symmetric ? 0 : n, n),
                         band.columns(true, false, l, layers), band.columns(false, true, l, layers),
                         band.columns(true, true, l, layers)});
      if (!is_symmetric) transpose(echoes[l].source(), n, n, 1, layers_.back().transposed.target());
    }
    const std::vector<Index>& all = layers_[0].of_both;
    if (is_symmetric && layers == 1 && NearbyEcho::pays(n, band.layout.end()[-1].size, all.size()))
      nearby_ = std::make_unique<NearbyEcho>(spans_, n, all, elimination_, interrupt_);
  }

  BDRIS_NOINLINE void visit(SearchPoint& point, PerSubcarrier& channel) override {
    const Unitaries& unitaries = point.unitaries;
    const Index n = band_.layout.elements;
    const bool is_step = std::exchange(has_moved_, false);
    const bool may_follow = nearby_ && is_reciprocal;
    if (may_follow) write_thetas(unitaries, nearby_->theta);
    const bool has_followed =
        may_follow && is_step && nearby_->follow(seen_.target(), left_.target());
    if (!has_followed) solve(unitaries);
    if (!has_followed && may_follow) nearby_->begin(seen_.source());
    turn_rows(unitaries, seen_, frame_);
    turn_rows(unitaries, spans_.rows, once_);
    for (Index e = 0; e < n; ++e) std::copy_n(frame_[e], pack_of(band_.tx_width), once_[e]);
    band_.channel(once_.source(), n, channel);
    if (!has_followed) return;
    // What C'' leaves of C adds B'' Theta times that.
    turn_rows(unitaries, left_, once_);
    const Index of_b = pack_of(band_.tx_width);
    for (Index e = 0; e < n; ++e)
      std::copy(frame_[e] + of_b, frame_[e] + frame_.packs(), once_[e] + of_b);
    band_.add_reflection(once_.source(), n, channel, 0);
  }

  // Only a step follows the waves of the point before. So a climb begins with new factors, and does
  // not depend on what came before it.
  void move(const SearchPoint& from, const double* step, SearchPoint& to) override {
    Blocks::move(from, step, to);
    has_moved_ = true;
  }

  // Resonances make narrow ridges, and beside a solve many past steps cost little.
  [[nodiscard]] int long_memory() const override {
    const Index n = band_.layout.elements;
    return static_cast<int>(std::min<Index>(200, 16 * n * n / dimension()));
  }

  [[nodiscard]] bool approximates() const override { return nearby_ != nullptr; }

  [[nodiscard]] Source incident() const override { return seen_.source(); }

 private:
  struct Layer {
    const AnyRows& echo;  // S
    AnyRows transposed;   // Empty if it is symmetric.
    std::vector<Index> of_c, of_b, of_both;
  };

  void solve(const Unitaries& unitaries) {
    seen_ = spans_.rows;
    for (const Layer& layer : layers_) {
      const bool is_symmetric = layer.transposed.count() == 0;
      const bool are_alike = is_symmetric && is_reciprocal;
      solve(unitaries, false, layer.echo, are_alike ? layer.of_both : layer.of_b);
      if (!are_alike)
        solve(unitaries, true, is_symmetric ? layer.echo : layer.transposed, layer.of_c);
    }
  }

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
  AnyRows left_;  // The residuals of waves that were followed.
  std::unique_ptr<NearbyEcho> nearby_;  // Where that pays.
  bool has_moved_ = false;
};

}  // namespace bdris::detail
