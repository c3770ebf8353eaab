# Eigen's headers come from the cmeel-eigen build requirement, never from the system.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
  OUTPUT_VARIABLE BDRIS_EIGEN_DIR
  OUTPUT_STRIP_TRAILING_WHITESPACE)
file(TO_CMAKE_PATH "${BDRIS_EIGEN_DIR}" BDRIS_EIGEN_DIR)
if(NOT EXISTS "${BDRIS_EIGEN_DIR}/Eigen/Core")
  message(FATAL_ERROR "Eigen's headers were not found. Without build isolation, first install "
                      "the packages under [build-system] in pyproject.toml.")
endif()
