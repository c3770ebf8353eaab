// The impedance matrix of elements that couple.
#pragma once

namespace bdris::detail {

// All matrices are N x N and symmetric, in the layout's order and in units of z0.
struct Impedances {
  struct Roots {
    const double* root;
    const double* inverse;
  };

  const double* real;  // Null: no coupling.
  const double* imag;
  Roots whole;   // Of the real part.
  Roots groups;  // Of its blocks within the groups.
  double z0;
  double sensitivity;  // An error in the load's currents moves the waves by at most this factor.
};

}  // namespace bdris::detail
