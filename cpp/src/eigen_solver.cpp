#include "eigen_solver.hpp"

#include "bdris/detail/mimo/singular_vector.hpp"
#include "bdris/detail/siso/eigendecomposition.hpp"

namespace bdris::detail {

BasisFinder eigen_basis_finder() { return basis_by_eigendecomposition; }
BeamFinder eigen_beam_finder() { return dominant_beam; }

const char* eigen_version() {
  return EIGEN_MAKESTRING(EIGEN_WORLD_VERSION.EIGEN_MAJOR_VERSION.EIGEN_MINOR_VERSION);
}

}  // namespace bdris::detail
