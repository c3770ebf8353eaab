// The one compiled copy of Eigen's decompositions.
#pragma once

#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

BasisFinder eigen_basis_finder();
BeamFinder eigen_beam_finder();
const char* eigen_version();

}  // namespace bdris::detail
