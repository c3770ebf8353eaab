// The one compiled copy of Eigen's symmetric eigensolver.
#pragma once

#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

BasisFinder eigen_basis_finder();
const char* eigen_version();

}  // namespace bdris::detail
