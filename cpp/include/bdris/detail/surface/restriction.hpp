// A batch of surfaces that are wired as a forest, or take their blocks from a table.
#pragma once

#include "bdris/detail/surface/layout.hpp"

namespace bdris::detail {

// With a forest, the layout's order lists each group parents first.
struct Restriction {
  const Index* steps;  // Of a forest, or null.
  const std::complex<double>* table;
  Index states;
  const Index* ring;  // If the states are equally spaced on a circle, their order. Or null.
};

// `links` is a SisoProblem, or a MimoProblem that holds the answers for a continuous surface.
template <class Links>
struct RestrictedProblem {
  Links links;
  Restriction restriction;
  double* nodes;  // Two numbers for each element of a forest.
  Index* states;  // Or one for each group.
};

template <class T>
struct RestrictedProduct {
  Layout layout;
  Restriction restriction;
  Operand<double> nodes;
  Operand<Index> states;
  Operand<std::complex<T>> x;
  std::complex<T>* out;
};

}  // namespace bdris::detail
