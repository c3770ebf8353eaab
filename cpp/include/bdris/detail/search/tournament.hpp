// Hands out the starts of one link to any number of threads, and takes their results in order.
//
// The objective's informed starts come first. Random ones follow until they agree, and the best is
// then finished on the real surface. Each of the caller's restarts goes the whole way by itself.
// What a task does depends only on the link, its number and the informed value. So a thread may
// run ahead, and the answer has the same bits.
#pragma once

#include <map>
#include <mutex>

#include "bdris/detail/search/agreement.hpp"
#include "bdris/detail/search/answer.hpp"

namespace bdris::detail {

// Passes on numbered results from 0 upwards, in whatever order they arrive.
template <class Item, class Note>
class InOrder {
 public:
  template <class Take>
  void hand_in(Index number, Item& item, const Note& note, const Take& take) {
    if (number != next) return void(early_.emplace(number, std::pair{item, note}));
    take(item, note);
    while (const auto node = early_.extract(++next))
      take(node.mapped().first, node.mapped().second);
  }

  Index next = 0;

 private:
  std::map<Index, std::pair<Item, Note>> early_;
};

class Tournament {
 public:
  struct Task {
    // An ideal start leads to blocks, and a whole one to an answer. Number 0 is the informed start,
    // or the finish of the best.
    enum class Kind : std::uint8_t { ideal, whole, wait, none };

    Kind kind;
    Index number = 0;
    Budget budget{0};
    double rival = 0;   // The informed start's first value.
    Outcome outcome{};  // That an ideal start has had.
  };

  // A caller's start `replaces` the ideal ones.
  Tournament(Index max_iter, Index most_starts, Index restarts, bool replaces, SearchPoint& point,
             Answer& best)
      : total{max_iter},
        winner(point),
        restarts_(restarts),
        is_settled_(replaces),
        agreement_(most_starts),
        best_(best) {}

  // An ideal start runs ahead only when no restart is left, since it may turn out needless.
  Task take() {
    const std::scoped_lock lock(mutex_);
    const Budget left{total.limit - total.spent};
    if (is_settled_ && !is_finishing_) {
      is_finishing_ = true;
      return {Task::Kind::whole, 0, left};
    }
    const bool has_restart = restarts_begun_ < restarts_ && !total.ran_out;
    const bool runs_ahead = points_.next > 0 && !has_restart && ideal_begun_ <= kMostStarts;
    if (!is_settled_ && (ideal_begun_ == points_.next || runs_ahead))
      return {Task::Kind::ideal, ideal_begun_++, left, rival_};
    if (has_restart) return {Task::Kind::whole, ++restarts_begun_, left};
    return {is_settled_ || points_.next > 0 ? Task::Kind::none : Task::Kind::wait};
  }

  // While one thread has run all tasks: whether others would now find work.
  [[nodiscard]] bool needs_help() const {
    return restarts_ > 0 || (!is_settled_ && points_.next > 1);
  }

  // Once the ideal starts are settled.
  [[nodiscard]] bool disagree() const { return agreement_.disagree; }

  void hand_in(const Task& task, SearchPoint& point) {
    const std::scoped_lock lock(mutex_);
    points_.hand_in(task.number, point, task, [&](SearchPoint& own, const Task& done) {
      if (is_settled_) return;
      if (done.number == 0) rival_ = done.outcome.first_value;
      if ((spend(done.budget) && own.value > winner.value) || done.number == 0)
        std::swap(winner, own);
      is_settled_ =
          agreement_.is_settled_by(done.outcome) || total.ran_out || total.spent > kMostSteps;
    });
  }

  void hand_in(const Task& task, Answer& answer, const Objective& objective) {
    const std::scoped_lock lock(mutex_);
    answers_.hand_in(task.number, answer, task, [&](Answer& own, const Task& done) {
      const bool counts = spend(done.budget);
      if (done.number == 0) return std::swap(best_, own);
      if (counts) best_.keep(own, objective);
    });
  }

  Budget total;
  SearchPoint& winner;  // Of the ideal starts, for the task that finishes it.

 private:
  // False if the iterations would have run out before this task's end.
  bool spend(Budget budget) {
    total.ran_out |= budget.ran_out || budget.spent > total.limit - total.spent;
    total.spent = total.ran_out ? total.limit : total.spent + budget.spent;
    return !total.ran_out;
  }

  std::mutex mutex_;
  Index restarts_;
  Index ideal_begun_ = 0, restarts_begun_ = 0;
  bool is_settled_;
  bool is_finishing_ = false;
  double rival_ = 0;
  Agreement agreement_;
  InOrder<SearchPoint, Task> points_;
  InOrder<Answer, Task> answers_;
  Answer& best_;
};

}  // namespace bdris::detail
