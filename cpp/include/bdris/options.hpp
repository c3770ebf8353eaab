// How to solve, for the solvers of bdris/bdris.hpp. What is left unset is as in Python.
#pragma once

#include <optional>

#include "bdris/detail/call/matrices.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris {

struct Options {
  double tx_power = 1;
  Eigen::Index restarts = 0;
  std::optional<double> tol{};
  // For one link, over all its starts. By default each start adds the same allowance.
  std::optional<Eigen::Index> max_iter{};

  MimoMethod method = MimoMethod::ascent;     // For a power.
  Eigen::VectorXd weights{};                  // One for each user of a sum. Empty is all ones.
  std::vector<Eigen::Index> user_antennas{};  // The rows of each user of a sum rate. Empty is one.
  Eigen::Index streams = 0;                   // The columns of the precoder of a custom objective.

  Matrix<double> start{};  // A Theta that the surface can take, in place of the default starts.
  Subcarriers<double> start_precoder{};  // The precoder that goes with it, on each subcarrier.
  bool history = false;                  // The result lists the objective after each iteration.

  // The columns of each transmitter, which has the whole tx_power. Empty is one for all.
  std::vector<Eigen::Index> tx_antennas{};
  // These two are for a custom objective. The first is Nt x streams, and false where W is 0.
  Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> precoder_mask{};
  bool full_power = true;  // False makes tx_power a limit.

  // From the elements to the elements: one N x N matrix, or one for each of the channels'.
  Subcarriers<double> h_ii{};
  // The channels' matrices are so many draws, each with its subcarriers together. A draw has its
  // own precoder and the whole tx_power, and the objective is their mean.
  Eigen::Index draws = 1;
};

}  // namespace bdris
