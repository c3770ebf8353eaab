// What a climb asks of each factor of the space that it moves in, and of a surface among them.
#pragma once

#include "bdris/detail/design/subcarriers.hpp"

namespace bdris::detail {

using Unitaries = AnyRows;  // One unitary matrix for each group.

// Each factor reads and moves its own member.
struct SearchPoint {
  explicit SearchPoint(Index count) : amplitudes(count) {}

  Unitaries unitaries;
  Reals amplitudes;
  double value = 0;
  double scale = 0;             // The objective's, at the end of the climb that led here.
  bool is_final = false;        // That climb ended at the caller's tolerance.
  std::vector<double> history;  // Its value after each step, if that is kept.
};

// Those of an objective F, with dF = 2 Re tr(G^H dH).
struct Derivatives {
  Derivatives(BandSizes sizes, Index count)
      : g(sizes.tones, sizes.n_rx, sizes.n_tx), slopes(count) {}

  PerSubcarrier g;
  Reals slopes;     // In the amplitudes.
  double bend = 0;  // The least that F bends along a sphere, if the slopes do not show it.
  double unit = 1;  // They are all over this.
};

class Manifold {
 public:
  Manifold() = default;
  Manifold(const Manifold&) = delete;
  Manifold& operator=(const Manifold&) = delete;
  virtual ~Manifold() = default;

  // Goes to this point. A surface writes its channel.
  virtual void visit(SearchPoint& point, PerSubcarrier& channel) = 0;

  [[nodiscard]] virtual Index dimension() const { return 0; }

  // How many past steps a climb should remember to follow narrow ridges. 0 if there are none.
  [[nodiscard]] virtual int long_memory() const { return 0; }

  // At the point visited last. The preconditioner estimates 1 / -F'' along each axis.
  virtual void gradient(const SearchPoint& /*point*/, const Derivatives& /*of_objective*/,
                        double* /*slope*/, double* /*preconditioner*/) {}

  virtual void move(const SearchPoint& /*from*/, const double* /*step*/, SearchPoint& /*to*/) {}
};

// As it stands, a surface cannot be aimed.
class Design : public Manifold {
 public:
  // Whether the channel after a step is less exact than that of a point which is visited afresh.
  [[nodiscard]] virtual bool approximates() const { return false; }

  // A point at which Re tr(D^H H) is large, give or take random numbers of relative size `blur`.
  virtual void align(const PerSubcarrier& /*d*/, double /*blur*/, RandomGenerator& /*random*/,
                     Unitaries& /*unitaries*/) {}
};

// A climb on this finds only the amplitudes.
class FixedChannel final : public Design {
 public:
  explicit FixedChannel(const PerSubcarrier& h) : h_(h) {}
  void visit(SearchPoint& /*point*/, PerSubcarrier& channel) override { channel = h_; }

 private:
  const PerSubcarrier& h_;
};

}  // namespace bdris::detail
