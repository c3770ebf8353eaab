// One link, as each part of the search must see it. Without coupling all views are the same.
#pragma once

#include <memory>

#include "bdris/detail/design/reference.hpp"

namespace bdris::detail {

class LinkViews {
 public:
  BDRIS_COLD LinkViews(const Layout& surface, BandSizes sizes, const Impedances& z,
                       InterruptCheck& interrupt)
      : layout(surface),
        impedances(z),
        all_{surface.elements, 1},
        as_one_{&all_, 1, surface.order, surface.elements, 0},
        band_(z.real ? surface.with_modes(surface.elements + kFewModes) : surface, sizes,
              interrupt) {
    if (!is_coupled()) return;
    given_ = std::make_unique<Band>(as_one_, sizes, interrupt);
    reference_ = std::make_unique<Reference>(z, z.groups, band_);
    if (band_.groups() > 1) whole_ = std::make_unique<View>(*this, z.whole);
  }

  // False if a channel holds NaN or infinity.
  template <class T>
  bool load(const Job<T>& job, Index item, const Index* order) {
    if (!(given_ ? *given_ : band_).load(job, item, order)) return false;
    if (given_) refer();
    return true;
  }

  [[nodiscard]] bool is_coupled() const { return impedances.real != nullptr; }

  // For the blocks. With coupling it is in each group's own waves, which `reference` defines.
  Band& band() { return band_; }
  Reference* reference() { return reference_.get(); }

  // A link without coupling that can do all that this one can, for the bound.
  const Band& relaxed() { return whole_ ? whole_->band : band_; }

  // Turns the waves of that link into those of the groups.
  void from_relaxed(AnyRows& x, AnyRows& y) {
    whole_->reference.convert(x, y, false);
    reference_->convert(x, y, true);
  }

  // The impedances of a coupled link.
  Band& given() { return *given_; }

  // In waves at z0, for the stored Theta. Its echo is null without coupling.
  Band& at_ports() { return is_coupled() ? ports().band : band_; }
  const AnyRows* echo_at_ports() { return is_coupled() ? &ports().reference.echo() : nullptr; }

  const Layout layout;
  const Impedances impedances;

 private:
  struct View {
    BDRIS_COLD View(const LinkViews& link, Impedances::Roots roots)
        : band(link.as_one_, link.band_.sizes, link.band_.interrupt),
          reference(link.impedances, roots, band) {}

    Band band;
    Reference reference;
  };

  // H = (z0 Z_RT - Z_RI inv(z_L + z) Z_IT) / (2 z0^2), for z in units of z0.
  BDRIS_NOINLINE void refer() {
    int shift = 0;
    const double z0 = std::frexp(impedances.z0, &shift);
    Band& link = *given_;
    for (Index e = 0; e < layout.elements; ++e)
      scale_row(link.rows[e], 1 / (2 * z0 * z0), link.tx_width, link.rows[e]);
    for (Index s = 0; s < link.sizes.tones; ++s) {
      for (Index i = 0; i < link.sizes.n_rx; ++i)
        scale_row(link.direct[s][i], 1 / (2 * z0), link.sizes.n_tx, link.direct[s][i]);
    }
    shift_exponent(link.direct[0][0], link.direct[link.sizes.tones][0], shift);
    const int before = link.exponent - 2 * shift;
    link.rescale();
    link.exponent += before;
    reference_->refer(link, band_);
    if (whole_) whole_->reference.refer(link, whole_->band);
    has_ports_ = false;
  }

  // It takes O(N^3), which one group with one transmitting antenna can do without.
  View& ports() {
    if (!ports_) ports_ = std::make_unique<View>(*this, Impedances::Roots{});
    if (!has_ports_) ports_->reference.refer(*given_, ports_->band);
    has_ports_ = true;
    return *ports_;
  }

  Run all_;
  Layout as_one_;  // Coupling allows no factor to move between B and C in single groups.
  Band band_;
  std::unique_ptr<Band> given_;
  std::unique_ptr<Reference> reference_;
  std::unique_ptr<View> whole_, ports_;
  bool has_ports_ = false;
};

}  // namespace bdris::detail
