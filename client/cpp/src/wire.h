// Converts between the library's types and protobuf's messages.
#pragma once

#include "egglogd/messages.h"
#include "egglogd_wire.pb.h"
#include "transport.h"

namespace egglogd {

/// Returns an error that the server did not make.
Error failure(Code code, std::string message);

wire::OptimizeRequest encode(const OptimizeOptions &options);
wire::OptimizeRequest encode(const OptimizeOptions &options, const Item &item);
wire::BatchItem encode(const Item &item);
wire::CreateSessionRequest encode(const SessionOptions &options, const Program &program);
wire::RunRequest encode(const std::string &session_id, const Program &program);

/// Fails unless the response fits the item, and all its places exist.
Result<OptimizeResponse> decode(const wire::OptimizeResponse &message, const Item &item);
RunResponse decode(const wire::CreateSessionResponse &message);
RunResponse decode(const wire::RunResponse &message, const std::string &session_id);
Explanation decode(const wire::ExplainResponse &message);
Error decode(const wire::Failure &message);
/// Returns the error of a reply that has failed.
Error decode(const Reply &reply);

} // namespace egglogd
