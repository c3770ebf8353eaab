// What a climb asks of a surface: how a point makes H, and how the gradient in H moves the point.
#pragma once

#include "bdris/detail/objective/subcarriers.hpp"

namespace bdris::detail {

using Unitaries = AnyRows;  // A point: one unitary matrix for each group.

// As it stands, this is a surface that cannot move. A climb on it finds only the amplitudes.
class Design {
 public:
  Design() = default;
  Design(const Design&) = delete;
  Design& operator=(const Design&) = delete;
  virtual ~Design() = default;

  // Goes to this point, and gives its channel.
  virtual void visit(const Unitaries& unitaries, PerSubcarrier& channel) = 0;

  [[nodiscard]] virtual Index dimension() const { return 0; }

  // How many past steps a climb should remember to follow narrow ridges. 0 if there are none.
  [[nodiscard]] virtual int long_memory() const { return 0; }

  // Of an F with dF = 2 Re tr(G^H dH), at the point visited last. The preconditioner estimates 1 /
  // -F'' along each axis.
  virtual void gradient(const PerSubcarrier& /*g*/, double* /*slope*/, double* /*preconditioner*/) {
  }

  virtual void move(const Unitaries& /*from*/, const double* /*step*/, Unitaries& /*to*/) {}

  // A point at which Re tr(D^H H) is large, give or take random numbers of relative size `blur`.
  virtual void align(const PerSubcarrier& /*d*/, double /*blur*/, RandomGenerator& /*random*/,
                     Unitaries& /*unitaries*/) {}

  virtual void randomise(RandomGenerator& /*random*/, Unitaries& /*unitaries*/) {}
};

class FixedChannel final : public Design {
 public:
  explicit FixedChannel(const PerSubcarrier& h) : h_(h) {}
  void visit(const Unitaries& /*unitaries*/, PerSubcarrier& channel) override { channel = h_; }

 private:
  const PerSubcarrier& h_;
};

}  // namespace bdris::detail
