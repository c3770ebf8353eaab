// Problem and Options of _inputs/problem.py. The Python objects must outlive these.
#pragma once

#include "arrays.hpp"

namespace bdris::python {

struct Problem {
  explicit Problem(py::handle from)
      : h_ri(from.attr(BDRIS_NAME("h_ri"))),
        h_it(from.attr(BDRIS_NAME("h_it"))),
        h_rt(from.attr(BDRIS_NAME("h_rt"))),
        weights(from.attr(BDRIS_NAME("weights"))),
        batch(py::tuple(from.attr(BDRIS_NAME("batch")))),
        n_rx(from.attr(BDRIS_NAME("n_rx")).cast<Index>()),
        n_tx(from.attr(BDRIS_NAME("n_tx")).cast<Index>()) {}

  py::object h_ri, h_it, h_rt, weights;
  BatchShape batch;
  Index n_rx, n_tx;
};

struct Options {
  explicit Options(py::handle from)
      : layout(layout_of(from.attr(BDRIS_NAME("grouping")))),
        tx_power(from.attr(BDRIS_NAME("tx_power")).cast<double>()),
        method(from.attr(BDRIS_NAME("method")).cast<std::string>()),
        threads(from.attr(BDRIS_NAME("threads")).cast<int>()),
        tol(from.attr(BDRIS_NAME("tol")).cast<double>()),
        max_iter(from.attr(BDRIS_NAME("max_iter")).cast<Index>()) {}

  detail::Layout layout;
  double tx_power;
  std::string method;
  int threads;
  double tol;
  Index max_iter;
};

}  // namespace bdris::python
