#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "egglogd/client.h"

namespace egglogd {

using Deadline = std::chrono::system_clock::time_point;

/// What one attempt at a call brought back. A stream that fails may still have brought messages.
struct Reply {
  std::vector<std::string> messages;
  Code code = Code::ok;
  std::string error;
  /// A serialized google.rpc.Status.
  std::string details;
};

/// Exchanges bytes over gRPC. It is the only part of the library that includes gRPC's headers, which are slow to
/// compile.
class Transport {
public:
  Transport(const std::string &address, const Config &config);
  ~Transport();

  /// Sends one message to a method of the service, and reads all that come back.
  [[nodiscard]] Reply exchange(const std::string &method, const std::string &request, Deadline deadline) const;

private:
  struct Channel;
  std::unique_ptr<Channel> channel_;
  std::string key_, affinity_;
};

} // namespace egglogd
