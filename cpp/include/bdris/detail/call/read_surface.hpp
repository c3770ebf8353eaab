// From a caller's Surface to an Architecture. _problem/surface.py does the same for Python.
#pragma once

#include "bdris/detail/call/link.hpp"
#include "bdris/detail/call/read_tables.hpp"
#include "bdris/detail/call/read_wiring.hpp"
#include "bdris/detail/surface/job.hpp"
#include "bdris/surface.hpp"

namespace bdris::detail {

struct SurfaceReader {
  BDRIS_COLD static std::shared_ptr<const Architecture> read(const Surface& given, Index n,
                                                             BandSizes sizes,
                                                             const ObjectiveKind& objective,
                                                             Index draws, bool has_echo) {
    const Index subcarriers = of_one_draw(sizes, draws).tones;
    const bool is_wired = given.pairs || given.wiring != "full";
    const bool has_states = !given.states.empty();
    const bool has_component = given.component.size() > 0;
    require(!has_states || !(is_wired || has_component),
            "give states, or a wiring and a component: each state is a whole circuit");
    require(given.reciprocal || !has_states,
            "the states say which blocks there are, so leave the surface reciprocal");
    require(given.reciprocal || !(is_wired || has_component),
            "a wiring or a component makes a circuit, and that is reciprocal");

    auto surface = std::make_shared<Architecture>(Architecture{grouping_of(given, n)});
    surface->is_linear = !given.coupling && !has_echo;
    if (is_wired) {
      const Index streams = objective.is_power() ? 1 : sizes.streams();
      surface->kind = Architecture::Kind::wiring;
      surface->wires = given.pairs ? paired_wiring(*given.pairs, surface->walk)
                                   : named_wiring(given.wiring, surface->walk, streams);
    }
    // For one stream the symmetric optimum is already the best, and single elements are symmetric.
    const bool is_one_stream = objective.is_power() && sizes.tones == 1;
    if (!given.reciprocal && !is_one_stream && surface->walk.runs.back().size > 1)
      surface->kind = Architecture::Kind::unitary;
    if (given.coupling) {
      surface->z0 = given.coupling->elements_->z0;
      surface->coupling = given.coupling->elements_->impedances(surface->walk);
    }
    if (has_states) read_states(given.states, subcarriers, *surface);
    if (has_component) read_components(given.component, subcarriers, *surface);
    return surface;
  }

 private:
  static Grouping grouping_of(const Surface& given, Index n) {
    const bool has_labels = !given.groups.empty();
    require(!has_labels || given.group_size == 0, "give groups or a group size, not both");
    require(!given.pairs || (!has_labels && given.group_size == 0 && given.wiring == "full"),
            "pairs make their own groups and wiring; leave those out");
    if (has_labels && length(given.groups) != n)
      refuse("groups must have a label for each of the N = " + std::to_string(n) + " elements");
    if (has_labels) return Grouping::labelled(given.groups);
    if (given.states.empty() || given.group_size != 0)
      return Grouping::consecutive(n, given.group_size);
    const Index size = given.states[0].empty() ? 0 : given.states[0][0].rows();
    if (size == 0 || n % size != 0) {
      refuse("the states make groups of " + std::to_string(size) +
             ", which does not divide N = " + std::to_string(n));
    }
    return Grouping::consecutive(n, size);
  }
};

}  // namespace bdris::detail
