// Solves SISO links for a forest or a table, and writes the results in the caller's units.
#pragma once

#include "bdris/detail/siso/best_states.hpp"
#include "bdris/detail/siso/tree_design.hpp"
#include "bdris/detail/surface/multiplier.hpp"

namespace bdris::detail {

class PairSolver {
 public:
  BDRIS_COLD PairSolver(const Layout& layout, const Restriction& restriction,
                        InterruptCheck& interrupt)
      : one_tree_(restriction.wires.steps),
        trees_(restriction.wires.steps),
        states_(table_of(restriction, layout), restriction.table.ring, interrupt) {}
  BDRIS_COLD ~PairSolver() = default;

  // Solves links [begin, end). False if a channel holds NaN or infinity.
  template <class T>
  bool solve(const Job<T>& job, Index begin, Index end) {
    const Layout& layout = job.layout;
    Array<Complex<double>, kQuad> channels{};
    while (begin < end) {
      const Index count = job.values && end - begin >= kQuad ? kQuad : 1;
      while (static_cast<Index>(pairs_.size()) < count) pairs_.emplace_back(layout);
      for (Index lane = 0; lane < count; ++lane) {
        if (!pairs_[lane].load(job, begin + lane)) return false;
      }
      if (!job.values) {
        channels[0] = states_.design(pairs_[0], job.states + begin * layout.runs[0].count);
      } else if (double* const nodes = job.values + 2 * begin * layout.elements; count == 1) {
        one_tree_.design(pairs_.data(), nodes, channels.data());
      } else {
        trees_.design(pairs_.data(), nodes, channels.data());
      }
      for (Index lane = 0; lane < count; ++lane, ++begin) {
        const double reach = job.values ? pairs_[lane].reach() : 0;  // States are exact.
        write(job, begin, channels[lane], reach, pairs_[lane].exponent);
      }
    }
    return true;
  }

 private:
  template <class T>
  static void write(const Job<T>& job, Index item, Complex<double> channel, double reach,
                    int exponent) {
    const double amplitude = std::hypot(channel.re, channel.im);
    const double gain = std::sqrt(job.tx_power_of(item));
    job.channel[item] =
        narrow<T>({std::ldexp(channel.re, exponent), std::ldexp(channel.im, exponent)});
    job.value[item] = static_cast<T>(power_of(amplitude, exponent, gain));
    job.bound[item] = static_cast<T>(power_of(std::max(reach, amplitude), exponent, gain));
  }

  std::vector<Pair> pairs_;
  TreeDesign<double> one_tree_;
  TreeDesign<Quad> trees_;
  BestStates states_;
};

}  // namespace bdris::detail
