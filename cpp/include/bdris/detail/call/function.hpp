// A caller's objective, as the search calls it. _problem/function.py does the same for Python.
#pragma once

#include "bdris/detail/call/differences.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// For any number of links, on one thread. An exception passes through the search as it is.
class Function {
 public:
  Function(std::function<Reply(const Arguments&)> function, BandSizes sizes, Index streams)
      : differences_(std::move(function), sizes.tones), streams_(streams) {
    require(streams >= 0, "streams must be >= 0");
    point_.emplace_back(sizes.tones * sizes.n_rx, sizes.n_tx);
    if (streams > 0) point_.emplace_back(sizes.tones * sizes.n_tx, streams);
  }

  Terms terms() { return {nullptr, 0, call, this, streams_}; }

  void require_some_use() const {
    if (!fault_) return;
    refuse(std::string("the objective's ") + fault_ +
           " was NaN or infinite for every surface that was tried; write a constraint as a finite "
           "penalty, which shows the way to meet it");
  }

 private:
  static constexpr int kMostChecks = 8;  // Where a function is flat or rough, one may show nothing.

  static bool call(void* context, FunctionCall& call) {
    static_cast<Function*>(context)->answer(call);
    return true;
  }

  void answer(FunctionCall& call) {
    const std::complex<double>* from = call.point;
    for (RowMajor<double>& part : point_) {
      std::copy_n(from, part.size(), part.data());
      from += part.size();
    }
    const Reply reply =
        call.is_for_differences ? Reply{0, differences_.gradients(point_)} : checked_reply();
    call.value = reply.value;
    call.has_gradient = !reply.gradients.empty();
    std::complex<double>* to = call.gradient;
    for (const RowMajor<double>& part : reply.gradients)
      to = std::copy_n(part.data(), part.size(), to);
  }

  Reply checked_reply() {
    Reply reply = differences_.ask(point_);
    if (checks_left_ == 0) return reply;
    const bool has_gradients = !reply.gradients.empty();
    if (has_gradients ? Differences::has_finite_gradients(reply) : std::isfinite(reply.value)) {
      checks_left_ = !has_gradients || differences_.check(point_) ? 0 : checks_left_ - 1;
      fault_ = nullptr;
    } else if (checks_left_ == kMostChecks && (has_gradients || !fault_)) {
      fault_ = has_gradients ? "gradient" : "value";
    }
    return reply;
  }

  Differences differences_;
  Index streams_;
  Arguments point_;
  int checks_left_ = kMostChecks;
  const char* fault_ = nullptr;  // Why no reply has been of use.
};

}  // namespace bdris::detail
