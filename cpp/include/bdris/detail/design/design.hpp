// What a climb asks of a surface: how a point makes H, and how the gradient in H moves the point.
#pragma once

#include "bdris/detail/objective/tones.hpp"

namespace bdris::detail {

using Turn = AnyRows;  // A point.

// As it stands, this is a surface that cannot move. A climb on it finds only the amplitudes.
class Design {
 public:
  Design() = default;
  Design(const Design&) = delete;
  Design& operator=(const Design&) = delete;
  virtual ~Design() = default;

  // Goes to this point, and gives its channel.
  virtual void visit(const Turn& turn, Tones& channel) = 0;

  [[nodiscard]] virtual Index dimension() const { return 0; }

  // How many past steps a climb should remember to follow narrow ridges. 0 if there are none.
  [[nodiscard]] virtual int long_memory() const { return 0; }

  // Of an F with dF = 2 Re tr(G^H dH), at the point visited last. The compliance estimates 1 / -F''
  // along each axis.
  virtual void gradient(const Tones& /*g*/, double* /*slope*/, double* /*compliance*/) {}

  virtual void move(const Turn& /*from*/, const double* /*step*/, Turn& /*to*/) {}

  // A point at which Re tr(D^H H) is large, give or take generic numbers of relative size `blur`.
  virtual void align(const Tones& /*d*/, double /*blur*/, Generic& /*generic*/, Turn& /*turn*/) {}

  virtual void randomise(Generic& /*generic*/, Turn& /*turn*/) {}
};

class FixedChannel final : public Design {
 public:
  explicit FixedChannel(const Tones& h) : h_(h) {}
  void visit(const Turn& /*turn*/, Tones& channel) override { channel = h_; }

 private:
  const Tones& h_;
};

}  // namespace bdris::detail
