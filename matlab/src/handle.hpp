// Function handles as a Program. bdris.internal.evaluate calls each, and catches its errors.
#pragma once

#include "bdris/detail/call/function.hpp"
#include "options.hpp"

namespace bdris::matlab {

// Carries the handle's own error out of the search.
struct HandleError : std::exception {
  explicit HandleError(const mxArray* caught) : error(caught) {}
  const mxArray* error;
};

// Only real vectors go to and fro, which every host makes and frees cheaply.
class Handle {
 public:
  Handle(const mxArray* handle, bool has_gradient, detail::BandSizes sizes, Index streams)
      : tones_(sizes.tones) {
    const Dims numbers{sizes.n_rx, sizes.n_tx, sizes.tones, streams, has_gradient};
    const mxArray* const form = create<double>({detail::length(numbers)});
    std::copy(numbers.begin(), numbers.end(), static_cast<double*>(mxGetData(form)));
    point_ = create<double>({2 * sizes.tones * sizes.n_tx * (sizes.n_rx + streams)});
    arguments_ = {mxCreateString("bdris.internal.evaluate"), handle, form, point_};
  }

  detail::Reply operator()(const detail::Arguments& point) const {
    auto* to = static_cast<std::complex<double>*>(mxGetData(point_));
    for (const auto& part : point) for_each_by_column(part, tones_, [&](auto z) { *to++ = z; });
    mxArray* const answer = call("feval", arguments_);
    if (!mxIsDouble(answer)) throw HandleError(answer);
    const auto* from = static_cast<const double*>(mxGetData(answer));
    const auto count = static_cast<Index>(from[0]);
    detail::Reply reply{Eigen::Map<const Eigen::ArrayXd>(from + 2, count), {}, from[1]};
    const bool has_gradients = static_cast<Index>(mxGetNumberOfElements(answer)) > 2 + count;
    from += count;
    for (std::size_t k = 0; has_gradients && k < point.size(); ++k) {
      auto& part = reply.gradients.emplace_back(count * point[k].rows(), point[k].cols());
      for_each_by_column(part, count * tones_, [&](auto& z) {
        from += 2;
        z = {from[0], from[1]};
      });
    }
    mxDestroyArray(answer);
    return reply;
  }

 private:
  Index tones_;
  const mxArray* point_;
  std::vector<const mxArray*> arguments_;
};

inline detail::Program read_program(const Options& options, detail::BandSizes sizes,
                                    Index streams) {
  std::vector<const mxArray*> handles{options.value("Objective")};
  const mxArray* const constraints = options.value("Constraints");
  if (constraints && mxIsCell(constraints)) {
    for (std::size_t k = 0; k < mxGetNumberOfElements(constraints); ++k)
      handles.push_back(mxGetCell(constraints, static_cast<mwIndex>(k)));
  } else if (constraints) {
    handles.push_back(constraints);
  }
  const std::optional<Input> flags = options.list("Gradient");
  if (flags) flags->require_each(kOption, "true or false", is_flag);
  if (flags && flags->count() != 1 && flags->count() != detail::length(handles))
    throw Failure(kOption,
                  "Gradient must be one flag, or one for the objective and each constraint");
  detail::Program program(sizes, streams);
  for (Index k = 0; k < detail::length(handles); ++k) {
    if (!handles[k] || !mxIsClass(handles[k], "function_handle")) {
      throw Failure(kOption, k == 0 ? "solve_custom needs 'Objective', a function handle"
                                    : "Constraints must be a function handle, or a cell of them");
    }
    program.add(Handle(handles[k], flags && (*flags)[k % flags->count()] == 1.0, sizes, streams));
  }
  return program;
}

}  // namespace bdris::matlab
