// A caller's objective and constraints, as the search calls them. _problem/function.py and
// _problem/program.py do the same for Python.
#pragma once

#include "bdris/detail/call/differences.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// For any number of links, on one thread. An exception passes through the search as it is.
class Program {
 public:
  Program(BandSizes sizes, Index streams) : tones_(sizes.tones), streams_(streams) {
    require(streams >= 0, "streams must be >= 0");
    point_.emplace_back(sizes.tones * sizes.n_rx, sizes.n_tx);
    if (streams > 0) point_.emplace_back(sizes.tones * sizes.n_tx, streams);
  }

  // The objective is the first.
  void add(std::function<Reply(const Arguments&)> function) {
    const std::string name =
        counts_.empty() ? "the objective" : "constraint " + std::to_string(counts_.size());
    functions_.push_back({{name, std::move(function), tones_}});
    counts_.push_back(1);
  }

  // Calls solve(terms), and again whenever a function turns out to have several values.
  template <class Solve>
  auto run(const Solve& solve) {
    while (true) {
      try {
        return solve(Terms{{}, {}, call, this, {counts_.data(), length(counts_)}, streams_});
      } catch (const Recounted& found) {
        counts_[found.function] = functions_[found.function].differences.count;
      }
    }
  }

  void require_some_use() const {
    for (const Function& function : functions_) {
      if (!function.fault) continue;
      refuse(function.differences.name + "'s " + function.fault +
             " was NaN or infinite for every surface that was tried; keep it finite, and give any "
             "limits as constraints");
    }
  }

 private:
  static constexpr int kMostChecks = 8;  // Where a function is flat or rough, one may show nothing.

  struct Recounted : std::exception {
    explicit Recounted(Index which) : function(which) {}
    Index function;
  };

  struct Function {
    Differences differences;
    int checks_left = kMostChecks;
    const char* fault = nullptr;  // Why no reply has been of use.
  };

  static bool call(void* context, FunctionCall& call) {
    static_cast<Program*>(context)->answer(call);
    return true;
  }

  void answer(FunctionCall& call) {
    const std::complex<double>* from = call.point;
    for (RowMajor<double>& part : point_) {
      std::copy_n(from, part.size(), part.data());
      from += part.size();
    }
    Function& function = functions_[call.function];
    const Reply reply = call.is_for_differences ? Reply{{}, function.differences.gradients(point_)}
                                                : checked_reply(function);
    if (function.differences.count > counts_[call.function]) throw Recounted(call.function);
    if (!call.is_for_differences) call.values[0] = -std::numeric_limits<double>::infinity();
    std::copy_n(reply.values.data(), reply.values.size(), call.values);
    call.has_gradient = !reply.gradients.empty();
    for (Index part = 0; part < length(reply.gradients); ++part)
      std::copy_n(reply.gradients[part].data(), reply.gradients[part].size(), call.gradients[part]);
  }

  Reply checked_reply(Function& function) {
    Reply reply = function.differences.ask(point_);
    if (function.checks_left == 0) return reply;
    const bool has_gradients = !reply.gradients.empty();
    if (has_gradients ? Differences::has_finite_gradients(reply) : reply.values.size() > 0) {
      const bool is_settled = !has_gradients || function.differences.check(point_);
      function.checks_left = is_settled ? 0 : function.checks_left - 1;
      function.fault = nullptr;
    } else if (function.checks_left == kMostChecks && (has_gradients || !function.fault)) {
      function.fault = has_gradients ? "gradient" : "value";
    }
    return reply;
  }

  Index tones_, streams_;
  Arguments point_;
  std::vector<Function> functions_;
  std::vector<Index> counts_;  // Of the values that the search expects of each.
};

}  // namespace bdris::detail
