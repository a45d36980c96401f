#pragma once

#include <algorithm>
#include <chrono>
#include <random>
#include <thread>

#include "transport.h"

namespace egglogd {

/// Decides which failures of one call are tried again, and when.
class Retry {
public:
  Retry(int attempts, std::chrono::milliseconds timeout) : attempts_(attempts) {
    const Deadline now = Deadline::clock::now();
    if (timeout.count() != 0 && timeout < std::chrono::duration_cast<std::chrono::milliseconds>(deadline_ - now))
      deadline_ = now + timeout;
  }

  [[nodiscard]] Deadline deadline() const { return deadline_; }

  /// Pauses and returns true if the request should be sent again.
  bool again(const Error &error) {
    const bool passes =
        error.code == Code::unavailable || error.retry_after.count() > 0 || error.reason == "SESSION_CONFLICT";
    if (!passes || ++failures_ >= attempts_ || error.retry_after > patience)
      return false;
    // The random part keeps clients that failed together from returning together.
    std::random_device source;
    const Pause jitter(std::uniform_int_distribution<Pause::rep>(0, step_.count() / 2)(source));
    const Pause pause = std::max(step_ / 2, error.retry_after) + jitter;
    if (deadline_ - Deadline::clock::now() < pause)
      return false;
    std::this_thread::sleep_for(pause);
    step_ = std::min(2 * step_, longest_pause);
    return true;
  }

  /// Counts the attempts anew, because the last has brought a part of the answer.
  void progressed() {
    failures_ = 0;
    step_ = first_pause;
  }

private:
  using Pause = std::chrono::nanoseconds;
  static constexpr Pause first_pause = std::chrono::milliseconds(100);
  static constexpr Pause longest_pause = std::chrono::seconds(5);
  /// The longest pause that the server may ask for.
  static constexpr Pause patience = std::chrono::minutes(1);

  int attempts_;
  int failures_ = 0;
  Pause step_ = first_pause;
  Deadline deadline_ = Deadline::max();
};

} // namespace egglogd
