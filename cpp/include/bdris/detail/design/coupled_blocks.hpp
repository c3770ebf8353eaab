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
  // The band's layout must have a mode for each element, since the echoes reach them all.
  BDRIS_COLD CoupledBlocks(Band& band, const AnyRows& echo)
      : Blocks(band, true),
        echo_(echo),
        elimination_(band.layout.elements, band.width, band.interrupt),
        of_c_(band.columns(true, false)),
        of_b_(band.columns(false, true)),
        of_both_(band.columns(true, true)),
        once_(band.layout.elements, band.width) {}

  BDRIS_NOINLINE void visit(SearchPoint& point, PerSubcarrier& channel) override {
    const Unitaries& unitaries = point.unitaries;
    const Index n = band_.layout.elements;
    seen_ = spans_.rows;
    solve(unitaries, false, is_reciprocal ? of_both_ : of_b_);
    if (!is_reciprocal) solve(unitaries, true, of_c_);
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
  void solve(const Unitaries& unitaries, bool transposed, const std::vector<Index>& columns) {
    const Target system = elimination_.matrix();
    for (const Spans::Block& block : spans_.blocks) {
      product(theta_of(unitaries, block, transposed), echo_.source().at(block.first, 0),
              {block.size, block.size, band_.layout.elements}, system.at(block.first, 0),
              interrupt_);
    }
    elimination_.solve(seen_.target(), columns);
  }

  const AnyRows& echo_;  // S
  Elimination elimination_;
  std::vector<Index> of_c_, of_b_, of_both_;
  AnyRows seen_;  // C'' and B''.
  AnyRows once_;  // C'' and B in the moving frame, so that the echoes count once.
};

}  // namespace bdris::detail
