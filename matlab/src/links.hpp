// The shape rules: which axes of each argument are one link, and how the others make a batch.
#pragma once

#include <optional>

#include "bdris/detail/call/link.hpp"
#include "doubts.hpp"

namespace bdris::matlab {

// An argument as a matrix for each item of its own batch, whose axes of length 1 repeat.
struct Pages {
  Input input;
  Index rows;
  Index columns;
  Dims batch;

  // Where its matrix begins, for an item of the whole batch.
  [[nodiscard]] Index start(Index item, const Dims& whole) const {
    Index place = 0;
    Index step = rows * columns;
    for (std::size_t k = 0; k < batch.size(); ++k) {
      if (batch[k] > 1) place += step * (item % whole[k]);
      item /= whole[k];
      step *= batch[k];
    }
    return place;
  }
};

class Links {
 public:
  // A row with a column, or two columns, for each link.
  static Links of_vectors(const Input& h_ri, const Input& h_it, const Input& h_rt) {
    const Index n = h_it.rows();
    const bool is_column = h_it.columns() == 1;
    const bool has_row = h_ri.rows() == 1 && h_ri.columns() == n && is_column;
    const bool has_one = h_ri.columns() == 1 && is_column;
    if (n == 0 || !(has_row || (h_ri.rows() == n && (n > 1 || has_one)))) {
      throw Failure(kShape,
                    h_ri.described() + " and " + h_it.described() +
                        ", but they must be 1xN and Nx1, or for B links 1xNxB and Nx1xB, or "
                        "both NxB. For several antennas call bdris.solve_mimo");
    }
    const std::size_t first = has_row || has_one ? 2 : 1;
    Links links({h_ri, 1, n, axes_from(h_ri.dims(), first)},
                {h_it, n, 1, axes_from(h_it.dims(), first)});
    refuse_decibels(h_rt);
    if (!h_rt.is_omitted()) links.h_rt = links.add_numbers(h_rt);
    links.are_vectors = true;
    return links;
  }

  static Links of_matrices(const Input& h_ri, const Input& h_it, const Input& h_rt) {
    if (h_ri.columns() != h_it.rows() || h_ri.rows() == 0 || h_it.rows() == 0 ||
        h_it.columns() == 0) {
      const char* hint = h_ri.rows() != h_it.rows() || h_ri.rows() == 0
                             ? ""
                             : ". For the model hd' + hr' * Theta * G, pass hr', G and hd'";
      throw Failure(kShape, h_ri.described() + " and " + h_it.described() +
                                ", but they must be NrxN and NxNt, with any batch axes last" +
                                hint);
    }
    if (h_ri.rows() > 1 && h_ri.dims().size() == 2 &&
        axes_from(h_it.dims(), 2) == Dims{h_ri.rows()}) {
      throw Failure(
          kShape, h_ri.described() + " and " + h_it.described() +
                      ". That fits as receive antennas that all links share, but looks "
                      "like one user in each link. For the first pass repmat(hRI, 1, 1, " +
                      std::to_string(h_ri.rows()) + "), and for the second permute(hRI, [3 2 1])");
    }
    Links links(matrices(h_ri), matrices(h_it));
    if (!h_rt.is_omitted() && !(h_rt.count() == 1 && h_rt[0] == 0.0)) {
      if (h_rt.rows() != h_ri.rows() || h_rt.columns() != h_it.columns()) {
        throw Failure(kShape, h_rt.described() + ", but must be [] or NrxNt = " +
                                  listed({h_ri.rows(), h_it.columns()}, "x") +
                                  ", with any batch axes last");
      }
      refuse_decibels(h_rt);
      links.h_rt = links.add(matrices(h_rt));
    }
    return links;
  }

  void add_echo(const Input& input) {
    if (input.count() == 1 && input[0] == 0.0) return;
    if (input.rows() != elements() || input.columns() != elements()) {
      throw Failure(kShape, input.described() +
                                ", but must be NxN = " + listed({elements(), elements()}, "x") +
                                ", with any batch axes last");
    }
    h_ii = add_matrices(input);
    for (Index i = 0; i < input.count() && !has_echo; ++i) has_echo = input[i] != 0.0;
  }

  // The first batch axes share a Theta: subcarriers, and then draws. They cannot be the last, which
  // MATLAB may drop.
  void share(bool is_wideband, bool is_ergodic) {
    const std::size_t count = (is_wideband ? 1U : 0U) + (is_ergodic ? 1U : 0U);
    all_.resize(std::max(all_.size(), count), 1);
    band_ = all_;
    band_.resize(count);
    if (tones() == 0) throw Failure(kShape, "a Theta needs subcarriers or draws to share it");
    if (is_ergodic) draws = band_.back();
  }

  // With the batch axes of the channels.
  Pages add_matrices(const Input& input) { return add(matrices(input)); }

  // A number for each link: in the shape of the batch, or that after two axes of length 1.
  Pages add_numbers(const Input& input) {
    const bool is_paged = input.rows() == 1 && input.columns() == 1;
    const bool is_vector = input.is_row() && batch().size() <= 1;
    return add_for_bands({input, 1, 1, axes_from(input.dims(), is_paged ? 2 : is_vector ? 1 : 0)});
  }

  // A column for each link, with a number for each of so many users.
  Pages add_columns(const Input& input, Index rows) {
    if (input.is_row() && input.columns() == rows) return {input, rows, 1, {}};
    if (input.rows() != rows) {
      throw Failure(kShape, input.described() +
                                ", but must be Kx1 or KxB, for the K = " + std::to_string(rows) +
                                (rows == h_ri.rows ? " rows of hRI" : " users"));
    }
    const bool is_paged = input.columns() == 1 && batch().size() <= 1;
    return add_for_bands({input, rows, 1, axes_from(input.dims(), is_paged ? 2 : 1)});
  }

  [[nodiscard]] Index elements() const { return h_it.rows; }
  [[nodiscard]] const Dims& band() const { return band_; }  // The axes that share a Theta.
  [[nodiscard]] Index tones() const { return count_of(band_); }
  [[nodiscard]] detail::BandSizes sizes() const { return {tones(), h_ri.rows, h_it.columns}; }
  [[nodiscard]] Dims batch() const { return axes_from(all_, band_.size()); }

  // A lone number as the direct link does not count.
  [[nodiscard]] bool is_single() const {
    return h_ri.input.is_single() && h_it.input.is_single() && (!h_ii || h_ii->input.is_single()) &&
           (!h_rt || h_rt->input.is_single() || h_rt->input.count() == 1);
  }

  template <class T>
  [[nodiscard]] detail::Channels<T> channels(Index link) const {
    return {sizes(), read<T>(h_ri, link), read<T>(h_it, link),
            h_rt ? read<T>(*h_rt, link) : detail::RowMajor<T>(), has_surface};
  }

  // Its subcarriers, one under the other.
  template <class T>
  [[nodiscard]] detail::RowMajor<T> read(const Pages& pages, Index link) const {
    const Index size = pages.rows * pages.columns;
    const bool is_in_order = pages.rows == 1 || pages.columns == 1;
    detail::RowMajor<T> all(tones() * pages.rows, pages.columns);
    Matrix<T> page(is_in_order ? 0 : pages.rows, pages.columns);
    for (Index s = 0; s < tones(); ++s) {
      std::complex<T>* const to = is_in_order ? all.data() + s * size : page.data();
      pages.input.read(pages.start(link * tones() + s, all_), size, to);
      if (!is_in_order) all.middleRows(s * pages.rows, pages.rows) = page;
    }
    return all;
  }

  [[nodiscard]] std::complex<double> number(const Pages& pages, Index link, Index row = 0) const {
    return pages.input[pages.start(link * tones(), all_) + row];
  }

  void require_finite() const {
    const auto anything = [](std::complex<double> /*z*/) { return true; };
    h_ri.input.require_each(kValue, "finite", anything);
    h_it.input.require_each(kValue, "finite", anything);
    if (!h_rt) return;
    h_rt->input.require_each(kValue, "finite", anything);
    if (is_single() && std::abs(h_rt->input[0]) > std::numeric_limits<float>::max())
      throw Failure(kValue, "hRT is too large for single, the precision of hRI and hIT");
  }

  Pages h_ri;
  Pages h_it;
  std::optional<Pages> h_rt, h_ii;
  bool has_echo = false;  // Some entry of that is not 0.
  Index draws = 1;
  bool are_vectors = false;
  bool has_surface = true;

 private:
  Links(Pages ri, Pages it) : h_ri(std::move(ri)), h_it(std::move(it)), all_(h_ri.batch) {
    add(h_it);
    refuse_decibels(h_ri.input);
    refuse_decibels(h_it.input);
    refuse_parts(h_ri.input, h_it.input);
  }

  static Pages matrices(const Input& input) {
    return {input, input.rows(), input.columns(), axes_from(input.dims(), 2)};
  }

  Pages add(Pages pages) {
    const Dims before = all_;
    if (all_.size() < pages.batch.size()) all_.resize(pages.batch.size(), 1);
    for (std::size_t k = 0; k < pages.batch.size(); ++k) {
      if (all_[k] == 1) all_[k] = pages.batch[k];
      if (pages.batch[k] == 1 || pages.batch[k] == all_[k]) continue;
      throw Failure(kShape, pages.input.described() + ", a batch of " +
                                listed(axes_from(pages.batch, band_.size()), "x") +
                                ", but the arguments before it have a batch of " +
                                listed(axes_from(before, band_.size()), "x") +
                                ". Each batch axis must be equal, or 1");
    }
    return pages;
  }

  // For what has no axis of subcarriers.
  Pages add_for_bands(Pages pages) {
    const auto is_as_long = [&](Index axis) { return axis > 1 && pages.batch == Dims{axis}; };
    if (std::any_of(band_.begin(), band_.end(), is_as_long) && batch().empty()) {
      const std::string& name = pages.input.name();
      throw Failure(
          "bdris:sweep",
          pages.input.described() +
              ", which fits as a sweep, but looks like one for each subcarrier or draw. For the "
              "sweep pass reshape(" +
              name + ", " + std::to_string(pages.rows) + ", 1, 1, []). " +
              (name == "NoisePower" ? "For the subcarriers, divide hRI and hRT by "
                                      "sqrt(reshape(NoisePower, 1, 1, [])), and pass 1"
               : name == "TxPower"  ? "It is that of each draw, in the mean over any subcarriers"
                                    : "Subcarriers share them"));
    }
    pages.batch = joined(Dims(band_.size(), 1), pages.batch);
    return add(std::move(pages));
  }

  Dims all_;  // Subcarriers and draws, then the batch.
  Dims band_;
};

}  // namespace bdris::matlab
