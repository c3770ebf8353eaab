// The surface of a MIMO link: the best Theta for a pair of beams, and the channel it makes.
#pragma once

#include "bdris/detail/mimo/objective.hpp"
#include "bdris/detail/siso/group_loop.hpp"
#include "bdris/detail/surface/apply.hpp"

namespace bdris::detail {

template <int K>
class LinkSurface {
 public:
  explicit LinkSurface(const Layout& layout)
      : modes(layout.width),
        sorted_(layout),
        group_loop_(nullptr, layout.runs[0].size == layout.elements
                                 ? 4
                                 : GroupSolver<double>::kLargestInLanes),
        reflected_(layout.elements) {
    sorted_.order = nullptr;  // A Link is sorted already.
  }

  // Algorithm 1 on the effective channels g A w, g B and C w.
  void steer(const Objective<K>& f, const Point<K>& point) {
    const Eigen::VectorXcd r = f.rx.at_elements(point.g);
    const Eigen::VectorXcd x = f.tx.at_elements(point.w);
    const Complex<double> gain = inner<K>(point.g, f.a * point.w);
    const std::complex<double> direct{gain.re, gain.im};
    std::complex<double> channel;
    double power = 0;
    double bound = 0;
    const Index n = sorted_.elements;
    group_loop_.solve({sorted_,
                       {r.data(), n, nullptr},
                       {x.data(), n, nullptr},
                       {&direct, 1, nullptr},
                       1,
                       modes.data(),
                       &channel,
                       &power,
                       &bound},
                      0, 1);
  }

  // A + B Theta C, from the stored form. Columns from `n_tx` on are padding.
  typename Link<K>::Antennas channel(const Link<K>& link, Index n_tx) {
    typename Link<K>::Antennas h = link.a;
    for (Index j = 0; j < n_tx; ++j) {
      apply_theta(sorted_, modes.data(), link.c.col(j).data(), reflected_.data(), unused_);
      h.col(j).noalias() += link.b.transpose() * reflected_;
    }
    return h;
  }

  Eigen::VectorXd modes;

 private:
  Layout sorted_;
  GroupLoop<double> group_loop_;  // A single group cannot fill the lanes, so its elements do.
  Eigen::VectorXcd reflected_;
  Scratch<std::complex<double>> unused_;
};

}  // namespace bdris::detail
