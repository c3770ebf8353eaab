// Problem and Options of _problem/problem.py. The Python objects must outlive these. What not every
// family needs is read on demand.
#pragma once

#include "arrays.hpp"

namespace bdris::python {

struct Problem {
  explicit Problem(py::handle object)
      : from(object),
        h_ri(from.attr(BDRIS_NAME("h_ri"))),
        h_it(from.attr(BDRIS_NAME("h_it"))),
        h_rt(from.attr(BDRIS_NAME("h_rt"))),
        batch(py::tuple(from.attr(BDRIS_NAME("batch")))) {}

  [[nodiscard]] Index n_rx() const { return from.attr(BDRIS_NAME("n_rx")).cast<Index>(); }
  [[nodiscard]] Index n_tx() const { return from.attr(BDRIS_NAME("n_tx")).cast<Index>(); }
  [[nodiscard]] py::object weights() const { return from.attr(BDRIS_NAME("weights")); }
  [[nodiscard]] py::object noise_power() const { return from.attr(BDRIS_NAME("noise_power")); }
  [[nodiscard]] py::object antennas() const { return from.attr(BDRIS_NAME("antennas")); }
  [[nodiscard]] py::object function() const { return from.attr(BDRIS_NAME("function")); }
  [[nodiscard]] py::object rounded() const { return from.attr(BDRIS_NAME("rounded")); }
  [[nodiscard]] bool is_band() const { return from.attr(BDRIS_NAME("is_band")).cast<bool>(); }

  py::handle from;
  py::object h_ri, h_it, h_rt;
  BatchShape batch;
};

struct Options {
  explicit Options(py::handle object)
      : from(object),
        surface(from.attr(BDRIS_NAME("surface"))),
        layout(layout_of(surface.attr(BDRIS_NAME("walk")))),
        tx_power(from.attr(BDRIS_NAME("tx_power")).cast<double>()),
        restriction(surface.attr(BDRIS_NAME("restriction"))),
        threads(from.attr(BDRIS_NAME("threads")).cast<int>()) {}

  [[nodiscard]] bool method_is(const char* wanted) const {
    const py::object method = from.attr(BDRIS_NAME("method"));
    require(PyUnicode_Check(method.ptr()) != 0, "expected the name of a method");
    return PyUnicode_CompareWithASCIIString(method.ptr(), wanted) == 0;
  }
  [[nodiscard]] double tol() const { return from.attr(BDRIS_NAME("tol")).cast<double>(); }
  [[nodiscard]] Index max_iter() const { return from.attr(BDRIS_NAME("max_iter")).cast<Index>(); }
  [[nodiscard]] Index restarts() const { return from.attr(BDRIS_NAME("restarts")).cast<Index>(); }

  py::handle from;
  py::object surface;
  detail::Layout layout;
  double tx_power;
  py::object restriction;  // None for all symmetric unitary blocks.
  int threads;
};

}  // namespace bdris::python
