#include "egglogd/client.h"

#include <algorithm>
#include <numeric>
#include <type_traits>

#include "retry.h"
#include "transport.h"
#include "wire.h"

namespace egglogd {
namespace {

bool printable(const std::string &text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return c >= ' ' && c <= '~'; });
}

Error unreadable() { return failure(Code::internal, "the server's answer cannot be read"); }

} // namespace

Client::Client(std::shared_ptr<const Transport> transport, const Config &config)
    : transport_(std::move(transport)), timeout_(config.timeout), attempts_(config.attempts) {}

Result<Client> Client::dial(const std::string &address, const Config &config) {
  if (address.empty() || address.rfind("http://", 0) == 0 || address.rfind("https://", 0) == 0)
    return failure(Code::invalid_argument, "the address must be that of the gRPC listener, such as localhost:50051");
  if (config.attempts < 1)
    return failure(Code::invalid_argument, "the number of attempts must be at least 1");
  // gRPC ends the process if a header has any other character.
  if (!printable(config.key) || !printable(config.affinity))
    return failure(Code::invalid_argument, "a key or an affinity must be printable ASCII");
  if (!config.authorities.empty() && config.authorities.find("-----BEGIN CERTIFICATE-----") == std::string::npos)
    return failure(Code::invalid_argument, "the authorities to trust hold no PEM certificate");
  return Client(std::make_shared<Transport>(address, config), config);
}

Client Client::with_timeout(std::chrono::milliseconds timeout) const {
  Client copy = *this;
  copy.timeout_ = timeout;
  return copy;
}

template <class Response, class Request>
Result<Response> Client::call(const char *method, const Request &request) const {
  const std::string bytes = request.SerializeAsString();
  bool maybe_applied = false;
  for (Retry retry(attempts_, timeout_);;) {
    const Reply reply = transport_->exchange(method, bytes, retry.deadline());
    Response response;
    if (reply.code == Code::ok) {
      if (reply.messages.size() != 1 || !response.ParseFromString(reply.messages[0]))
        return unreadable();
      return response;
    }
    // The attempt whose reply was lost has deleted the session.
    if (std::is_same_v<Request, wire::DeleteSessionRequest> && maybe_applied && reply.code == Code::not_found)
      return response;
    maybe_applied = maybe_applied || reply.code == Code::unavailable;
    if (Error error = decode(reply); !retry.again(error))
      return error;
  }
}

Result<OptimizeResponse> Client::optimize(const OptimizeOptions &options, const Item &item) const {
  const auto response = call<wire::OptimizeResponse>("Optimize", encode(options, item));
  return response ? decode(*response, item) : response.error();
}

Result<std::vector<Result<OptimizeResponse>>> Client::batch_optimize(const OptimizeOptions &options,
                                                                     const std::vector<Item> &items) const {
  std::vector<Result<OptimizeResponse>> outcomes(items.size(), Error{});
  std::vector<bool> answered(items.size());
  std::vector<std::size_t> left(items.size());
  std::iota(left.begin(), left.end(), 0);

  const auto give_up = [&](const Error &error) -> Result<std::vector<Result<OptimizeResponse>>> {
    if (std::find(answered.begin(), answered.end(), true) == answered.end())
      return error;
    for (const std::size_t place : left)
      if (!answered[place])
        outcomes[place] = error;
    return std::move(outcomes);
  };

  for (Retry retry(attempts_, timeout_);;) {
    wire::BatchOptimizeRequest request;
    *request.mutable_common() = encode(options);
    for (const std::size_t place : left)
      *request.add_items() = encode(items[place]);
    const Reply reply = transport_->exchange("BatchOptimize", request.SerializeAsString(), retry.deadline());

    for (const std::string &bytes : reply.messages) {
      wire::BatchOptimizeResponse message;
      if (!message.ParseFromString(bytes))
        return give_up(unreadable());
      for (const wire::BatchResult &result : message.items()) {
        if (result.index() >= left.size())
          return give_up(failure(Code::internal, "the server has answered an item that was not sent"));
        const std::size_t place = left[result.index()];
        outcomes[place] = result.has_error() ? decode(result.error()) : decode(result.response(), items[place]);
        answered[place] = true;
      }
    }

    const auto end = std::remove_if(left.begin(), left.end(), [&](std::size_t place) { return answered[place]; });
    const bool progressed = end != left.end();
    left.erase(end, left.end());
    if (left.empty() && (progressed || reply.code == Code::ok))
      return outcomes;
    if (reply.code == Code::ok)
      return give_up(failure(Code::internal, "the server has ended the batch without answering every item"));
    if (progressed)
      retry.progressed();
    if (const Error error = decode(reply); !retry.again(error))
      return give_up(error);
  }
}

Result<RunResponse> Client::create_session(const Program &program, const SessionOptions &options) const {
  const auto response = call<wire::CreateSessionResponse>("CreateSession", encode(options, program));
  if (!response)
    return response.error();
  return decode(*response);
}

Result<RunResponse> Client::run(const std::string &session_id, const Program &program) const {
  const auto response = call<wire::RunResponse>("Run", encode(session_id, program));
  if (!response)
    return response.error();
  return decode(*response, session_id);
}

Result<Explanation> Client::explain(const std::string &session_id, const std::string &query) const {
  wire::ExplainRequest request;
  request.set_session_id(session_id);
  request.set_query(query);
  const auto response = call<wire::ExplainResponse>("Explain", request);
  if (!response)
    return response.error();
  return decode(*response);
}

Result<Unit> Client::delete_session(const std::string &session_id) const {
  wire::DeleteSessionRequest request;
  request.set_session_id(session_id);
  const auto response = call<wire::DeleteSessionResponse>("DeleteSession", request);
  if (!response)
    return response.error();
  return Unit{};
}

} // namespace egglogd
