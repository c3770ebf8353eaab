// The one thread loop. Threads live for one call, so there is no pool for fork() to break.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "bdris/detail/simd/crew.hpp"
#include "bdris/detail/simd/schedule.hpp"

namespace bdris::detail {

struct Batch {
  Index items;
  Index grain;  // Items per claim.
  Index threads;
};

class Team {
 public:
  using Kernel = std::function<Status(Schedule)>;
  using Poll = std::function<bool(Index finished)>;

  // Runs `kernel` on the calling thread and on up to threads - 1 others. `poll` is called only on
  // the calling thread, every 50 ms or so, and ends the batch by returning true.
  static Status run(Batch batch, const Kernel& kernel, const Poll& poll) {
    Team team(batch, poll);
    const Index members = std::min(batch.threads, (batch.items + batch.grain - 1) / batch.grain);
    const auto work = [&](bool is_caller) {
      Member member{team, is_caller};
      const Index threads = batch.threads / members;
      team.finish(kernel({&member, claim, should_stop, is_caller, threads, share, lend}));
    };
    std::vector<std::thread> helpers;
    for (Index k = 1; k < members && start_thread(helpers, [&work] { work(false); });) ++k;
    work(true);
    for (Member caller{team, true}; !team.all_finish_soon(helpers.size() + 1);)
      should_stop(&caller);
    for (std::thread& helper : helpers) helper.join();
    return team.stop_ && team.status_ < Status::out_of_memory ? Status::stopped : team.status_;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kPollPeriod{50};

  struct Member {
    Team& team;
    bool is_caller;
    Index claimed = 0;
    std::optional<Crew> crew{};
    bool is_sharing = false;  // Its threads then have other work than to be its crew.
  };

  Team(Batch batch, const Poll& poll) : batch_(batch), poll_(poll) {}

  static bool should_stop(void* context) {
    const Member& member = *static_cast<Member*>(context);
    Team& team = member.team;
    if (member.is_caller && !team.stop_ && Clock::now() > team.next_poll_) {
      if (team.poll_(team.finished_items_)) team.stop_ = true;
      team.next_poll_ = Clock::now() + kPollPeriod;
    }
    return team.stop_;
  }

  static bool claim(void* context, Index* begin, Index* end) {
    Member& member = *static_cast<Member*>(context);
    Team& team = member.team;
    if (member.claimed > 0) team.finished_items_ += member.claimed;
    *begin = team.next_item_.fetch_add(team.batch_.grain);
    *end = std::min(*begin + team.batch_.grain, team.batch_.items);
    member.claimed = *end - *begin;
    return *begin < *end && !should_stop(context);
  }

  static Status share(const Schedule& own, Status (*work)(void*, Schedule), void* data) {
    Member& member = *static_cast<Member*>(own.context);
    member.crew.reset();
    member.is_sharing = true;
    const Status status = run(
        {own.threads, 1, own.threads}, [&](Schedule each) { return work(data, each); },
        [&](Index /*finished*/) { return own.should_stop(own.context); });
    member.is_sharing = false;
    return status;
  }

  static Index lend(void* context, const Pieces& loop) {
    Member& member = *static_cast<Member*>(context);
    if (!member.is_sharing) return (member.crew ? *member.crew : member.crew.emplace()).run(loop);
    for (Index k = 0; k < loop.count; ++k) loop.run(loop.data, k);
    return std::numeric_limits<Index>::max();
  }

  void finish(Status status) {
    if (status >= Status::out_of_memory) stop_ = true;
    const std::scoped_lock lock(mutex_);
    if (status_ != Status::out_of_memory && status != Status::done) status_ = status;
    ++finished_;
    change_.notify_one();
  }

  bool all_finish_soon(std::size_t members) {
    std::unique_lock lock(mutex_);
    return finished_ == members ||
           change_.wait_for(lock, kPollPeriod, [&] { return finished_ == members; });
  }

  Batch batch_;
  const Poll& poll_;
  Clock::time_point next_poll_ = Clock::now() + kPollPeriod;
  std::atomic<Index> next_item_{0}, finished_items_{0};
  std::atomic<bool> stop_{false};
  std::mutex mutex_;
  std::condition_variable change_;
  std::size_t finished_ = 0;
  Status status_ = Status::done;
};

}  // namespace bdris::detail
