// The option 'Start': a dense Theta for each link, or a result with one and its precoder.
#pragma once

#include "bdris/options.hpp"
#include "links.hpp"
#include "options.hpp"

namespace bdris::matlab {

struct Start {
  // A precoder counts only if it has so many `columns`.
  static std::optional<Start> read(const Options& options, Links& links, Index columns) {
    const mxArray* const given = options.value("Start");
    if (!given) return {};
    const bool is_result = mxIsStruct(given) && mxGetNumberOfElements(given) == 1;
    Start start;
    if (links.has_surface) {
      const mxArray* const theta = is_result ? mxGetField(given, 0, "theta") : given;
      const Index n = links.elements();
      const Input input("Start", theta ? theta : given);
      if (input.rows() != n || input.columns() != n) {
        throw Failure(kOption, input.described() + ", but must be a dense Theta of " +
                                   listed({n, n}, "x") + " for each link, or a result with one");
      }
      start.theta = links.add_matrices(input);
    }
    const mxArray* const precoder = is_result ? mxGetField(given, 0, "precoder") : nullptr;
    if (!precoder || columns == 0) return start;
    const Input beams("the precoder of Start", precoder);
    if (beams.rows() == links.sizes().n_tx && beams.columns() == columns)
      start.precoder = links.add_matrices(beams);
    return start;
  }

  void put(const Links& links, Index link, bdris::Options& options) const {
    if (theta) options.start = links.read<double>(*theta, link).topRows(theta->rows);
    if (precoder)
      detail::unstack(links.read<double>(*precoder, link), links.tones(), options.start_precoder);
  }

  std::optional<Pages> theta, precoder;
};

}  // namespace bdris::matlab
