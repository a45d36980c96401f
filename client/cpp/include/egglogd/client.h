// A client of an egglogd server.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "egglogd/error.h"
#include "egglogd/messages.h"
#include "egglogd/terms.h"

namespace egglogd {

/// The default suits a server on the same machine.
struct Config {
  /// The tenant's API key. Without TLS it is sent in the clear.
  std::string key;
  /// Secure the connection. `authorities` implies it.
  bool tls = false;
  /// The text of the PEM certificates to trust in place of the system's.
  std::string authorities;
  /// How long a call may take, with all its attempts. Zero means no limit.
  std::chrono::milliseconds timeout{};
  /// The most times that a request is sent. 1 turns retries off.
  int attempts = 5;
  /// Asks a load balancer to send all the calls that have this value to the same replica.
  std::string affinity;
};

class Transport;

/// A connection to a server, safe for concurrent use. Copies share the connection.
///
/// A call is sent again if the server cannot be reached, if another replica has changed the session first, or if the
/// server refuses it and says how long to wait. The pauses start at about 0.1 s and double up to 5 s, unless the server
/// asks for more. If a pause would pass the timeout or last over a minute, the call fails at once instead. A request
/// that changes a session keeps one request_id through its attempts, so it takes effect only once.
class Client {
public:
  /// Makes a client for the gRPC listener at an address such as "localhost:50051". The first call connects.
  static Result<Client> dial(const std::string &address, const Config &config = {});

  /// Returns a client on the same connection whose calls have another timeout.
  [[nodiscard]] Client with_timeout(std::chrono::milliseconds timeout) const;

  /// Finds the best terms of an item's roots, and keeps nothing.
  Result<OptimizeResponse> optimize(const OptimizeOptions &options, const Item &item) const;
  /// Optimizes many items side by side, and returns the outcome of each, in their order. If the stream breaks for a
  /// cause that passes, it sends the items that are left again. If the call fails for good after some items have been
  /// answered, those keep their answers and the others have its error.
  Result<std::vector<Result<OptimizeResponse>>> batch_optimize(const OptimizeOptions &options,
                                                               const std::vector<Item> &items) const;

  /// Makes a session and runs its first program.
  Result<RunResponse> create_session(const Program &program, const SessionOptions &options = {}) const;
  Result<RunResponse> run(const std::string &session_id, const Program &program) const;
  /// Says why some facts hold, in a session that has proofs on.
  Result<Explanation> explain(const std::string &session_id, const std::string &query) const;
  Result<Unit> delete_session(const std::string &session_id) const;

private:
  Client(std::shared_ptr<const Transport> transport, const Config &config);
  template <class Response, class Request> Result<Response> call(const char *method, const Request &request) const;

  std::shared_ptr<const Transport> transport_;
  std::chrono::milliseconds timeout_;
  int attempts_;
};

} // namespace egglogd
