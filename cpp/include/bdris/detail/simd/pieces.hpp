// Shares a large loop between the threads of one link.
//
// The pieces write different outputs, and each output is summed in one order. So an answer has the
// same bits however the loop is cut. A piece must not count in any check but its own.
#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "bdris/detail/simd/workspace.hpp"

namespace bdris::detail {

// The loop over the items from `begin` to `end`. It counts its work in the check that it is given.
using Stretch = void (*)(const void* body, Index begin, Index end, InterruptCheck& own);

// In rounds, between which it can be stopped.
BDRIS_NOINLINE inline void run_in_pieces(InterruptCheck& interrupt, Index items, Index each,
                                         Stretch stretch, const void* body) {
  constexpr Index kLongest = 1 << 25;  // The operations of a piece.
  struct Round {
    Stretch stretch;
    const void* body;
    Index first, items, pieces;
    std::atomic<bool> has_memory;
  };
  const auto run = [](void* data, Index piece) {
    Round& round = *static_cast<Round*>(data);
    InterruptCheck own;
    own.piece = piece + 1;
    try {
      round.stretch(round.body, round.first + round.items * piece / round.pieces,
                    round.first + round.items * (piece + 1) / round.pieces, own);
    } catch (const std::bad_alloc&) {
      round.has_memory = false;
    }
  };
  // Such items share out their own loops.
  if (each > kLongest || items < 2) return stretch(body, 0, items, interrupt);
  const Index most = interrupt.threads * (kLongest / each);
  for (Index first = 0; first < items; first += most) {
    const Index some = std::min(most, items - first);
    const Index pieces = std::min({interrupt.threads, some, 1 + some * each / kLeastPiece});
    Round round{stretch, body, first, some, pieces, {true}};
    interrupt.lend({pieces, some * each, run, &round});
    if (!round.has_memory) throw std::bad_alloc();
    interrupt.count(some * each);
  }
}

// Calls body(begin, end, own) on stretches of the items, which take about `each` complex products.
template <class Body>
BDRIS_INLINE void in_pieces(InterruptCheck& interrupt, Index items, Index each, const Body& body) {
  const Stretch stretch =
      [](const void* own_body, Index begin, Index end, InterruptCheck& own)
          BDRIS_NOINLINE { (*static_cast<const Body*>(own_body))(begin, end, own); };
  interrupt.shares(items * each) ? run_in_pieces(interrupt, items, each, stretch, &body)
                                 : stretch(&body, 0, items, interrupt);
}

// Working memory for each piece, made when first needed from a check that lasts as long.
template <class Work>
class PerPiece {
 public:
  explicit PerPiece(InterruptCheck& interrupt)
      : interrupt_(interrupt), all_(static_cast<std::size_t>(interrupt.threads) + 1) {}

  template <class... Arguments>
  Work& of(const InterruptCheck& own, const Arguments&... arguments) {
    std::unique_ptr<Held>& held = all_[own.piece];
    if (!held) held = std::make_unique<Held>(own.piece == 0 ? &interrupt_ : nullptr, arguments...);
    return held->work;
  }

 private:
  struct Held {
    template <class... Arguments>
    BDRIS_COLD Held(InterruptCheck* shared, const Arguments&... arguments)
        : work(arguments..., shared ? *shared : silent) {}

    InterruptCheck silent;
    Work work;
  };

  InterruptCheck& interrupt_;
  std::vector<std::unique_ptr<Held>> all_;
};

}  // namespace bdris::detail
