// A function handle as an objective. bdris.internal.evaluate calls it, and catches its errors.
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
  Handle(const Options& options, detail::BandSizes sizes, Index streams) : tones_(sizes.tones) {
    const mxArray* const handle = options.value("Objective");
    if (!handle || !mxIsClass(handle, "function_handle"))
      throw Failure(kOption, "solve_custom needs 'Objective', a function handle");
    const Dims numbers{sizes.n_rx, sizes.n_tx, sizes.tones, streams, options.flag("Gradient")};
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
    const auto* from = static_cast<const std::complex<double>*>(mxGetData(answer));
    detail::Reply reply{from->real(), {}, from->imag()};
    if (mxGetNumberOfElements(answer) > 2) reply.gradients = point;
    for (auto& part : reply.gradients)
      for_each_by_column(part, tones_, [&](auto& z) { z = *++from; });
    mxDestroyArray(answer);
    return reply;
  }

 private:
  Index tones_;
  const mxArray* point_;
  std::vector<const mxArray*> arguments_;
};

}  // namespace bdris::matlab
