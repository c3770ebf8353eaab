// One link, as each part of the search must see it. If no element hears another, all views are the
// same. If they do, the link is `coupled`, by impedances or a symmetric echo, or else it keeps its
// echo and is searched in the waves at the ports.
#pragma once

#include <memory>

#include "bdris/detail/design/echo_views.hpp"
#include "bdris/detail/design/reference.hpp"
#include "bdris/detail/design/series.hpp"

namespace bdris::detail {

class LinkViews {
 public:
  BDRIS_COLD LinkViews(const Layout& surface, BandSizes sizes, InterruptCheck& interrupt,
                       const Impedances& z = {}, Echo h_ii = {})
      : layout(surface),
        echo(std::move(h_ii)),
        impedances(z),
        all_{surface.elements, 1},
        as_one_{&all_, 1, surface.order, surface.elements, 0},
        band_(is_linear() ? surface : surface.with_modes(surface.elements + kFewModes), sizes,
              interrupt) {
    if (is_linear()) return;
    given_ = std::make_unique<Band>(as_one_, sizes, interrupt);
    if (echo.is_symmetric) impedances = as_coupling(*inner(), layout, coupling_, interrupt);
    if (is_coupled()) {
      reference_ = std::make_unique<Reference>(impedances, impedances.groups, band_);
      if (band_.groups() > 1) whole_ = std::make_unique<View>(*this, impedances.whole);
      return;
    }
    relaxed_ = std::make_unique<Band>(as_one_, sizes, interrupt);
    if (!echo.has_loops) series_ = std::make_unique<Series>(echo, band_);
    for (Index l = 0; echo.has_loops && l < echo.layers; ++l) loops_.push_back(echo.matrix(l));
  }

  // False if a channel holds NaN or infinity, or if the echo could grow without end.
  template <class T>
  bool load(const Job<T>& job, Index item, const Index* order) {
    if (!echo.is_stable || !(given_ ? *given_ : band_).load(job, item, order)) return false;
    if (has_echo()) return relax_the_echo();
    if (is_coupled()) refer();
    return true;
  }

  // H is so in Theta.
  [[nodiscard]] bool is_linear() const { return !is_coupled() && echo.layers == 0; }
  [[nodiscard]] bool is_coupled() const { return impedances.real != nullptr; }
  [[nodiscard]] bool has_echo() const { return !is_coupled() && echo.layers > 0; }

  // For the blocks. With coupling it is in each group's own waves, which `reference` defines.
  Band& band() { return band_; }
  Reference* reference() { return reference_.get(); }

  // If it has an echo without loops.
  Series* series() { return series_.get(); }

  // A linear link that can do all that this one can, for the bound.
  const Band& relaxed() { return relaxed_ ? *relaxed_ : whole_ ? whole_->band : band_; }

  // Turns the waves of one stream into those of the groups: from that link, or with an echo from
  // those that the antennas alone would cause on this subcarrier.
  void to_groups(Index tone, AnyRows& x, AnyRows& y) {
    if (has_echo()) return pass_one_stream(echo, band_, tone, x, y);
    whole_->reference.convert(x, y, false);
    reference_->convert(x, y, true);
  }

  // Turns the states of a group into those at the ports.
  void to_ports(Index group, Vectors& states) {
    if (is_coupled()) reference_->to_ports(band_.edges[group], states);
  }

  // Unless it is linear: its channels with the load open, and each layer's z in units of z0.
  Band& open_circuit() {
    if (has_echo() && !std::exchange(is_open_, true)) {
      inner();
      open_the_load(inner_, *given_);
    }
    return *given_;
  }
  const AnyRows* inner() {
    if (inner_.empty() && echo.layers > 0) inner_ = impedances_of(echo, band_.interrupt);
    if (inner_.empty()) inner_.push_back(matrix_of(impedances, layout.elements));
    return inner_.data();
  }

  // In waves at z0, for the stored Theta. Each layer's echo is there if waves go round in it.
  Band& at_ports() { return is_coupled() ? ports().band : band_; }
  const AnyRows* loops_at_ports() {
    return is_coupled() ? &ports().reference.echo() : loops_.empty() ? nullptr : loops_.data();
  }
  [[nodiscard]] Index layers() const { return std::max<Index>(echo.layers, 1); }

  const Layout layout;
  const Echo echo;
  Impedances impedances;

 private:
  struct View {
    BDRIS_COLD View(const LinkViews& link, Impedances::Roots roots)
        : band(link.as_one_, link.band_.sizes, link.band_.interrupt),
          reference(link.impedances, roots, band) {}

    Band band;
    Reference reference;
  };

  // The scale is that of what the echo can add up to.
  BDRIS_NOINLINE bool relax_the_echo() {
    Band& link = *given_;
    relaxed_->copy(link);
    relax(echo, *relaxed_);
    if (!relaxed_->rescale()) return false;
    const int shift = relaxed_->exponent;
    shift_exponent(link.direct[0][0], link.direct[link.sizes.tones][0], -shift);
    for (Index e = 0; e < layout.elements; ++e)
      shift_exponent(link.rows[e], link.rows[e] + pack_of(link.tx_width), -shift);
    link.exponent += shift;
    band_.copy(link);
    is_open_ = false;
    return true;
  }

  // H = (z0 Z_RT - Z_RI inv(z_L + z) Z_IT) / (2 z0^2), for z in units of z0. Returns the power of
  // two that it leaves out.
  int divide_by_z0(Band& link) const {
    int shift = 0;
    const double z0 = std::frexp(impedances.z0, &shift);
    for (Index e = 0; e < layout.elements; ++e)
      scale_row(link.rows[e], 1 / (2 * z0 * z0), link.tx_width, link.rows[e]);
    for (Index s = 0; s < link.sizes.tones; ++s) {
      for (Index i = 0; i < link.sizes.n_rx; ++i)
        scale_row(link.direct[s][i], 1 / (2 * z0), link.sizes.n_tx, link.direct[s][i]);
    }
    shift_exponent(link.direct[0][0], link.direct[link.sizes.tones][0], shift);
    return -2 * shift;
  }

  BDRIS_NOINLINE void refer() {
    Band& link = *given_;
    if (echo.is_symmetric) open_the_load(inner_, link);
    const int before = link.exponent + (echo.is_symmetric ? 0 : divide_by_z0(link));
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
  std::unique_ptr<Band> given_, relaxed_;
  std::unique_ptr<Series> series_;
  std::vector<AnyRows> loops_, inner_;
  std::vector<double> coupling_;  // The impedances of a symmetric echo.
  std::unique_ptr<Reference> reference_;
  std::unique_ptr<View> whole_, ports_;
  bool has_ports_ = false, is_open_ = false;
};

}  // namespace bdris::detail
