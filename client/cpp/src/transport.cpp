#include "transport.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

namespace egglogd {
namespace {

/// Reports whether an address is one of the usual ways to name this machine.
bool isLoopback(const std::string &address) {
  const std::string endpoint = address.substr(address.rfind('/') + 1);
  const std::string host = endpoint.substr(0, endpoint.rfind(':'));
  return host == "localhost" || host == "[::1]" ||
         (host.rfind("127.", 0) == 0 && host.find_first_not_of("0123456789.") == std::string::npos);
}

} // namespace

struct Transport::Channel {
  grpc::GenericStub stub;
};

Transport::Transport(const std::string &address, const Config &config) : key_(config.key), affinity_(config.affinity) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // gRPC's own pauses between connections would outlast all the attempts.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 5'000);
  // gRPC would send even these calls to the proxy in https_proxy, for which localhost is another machine.
  if (isLoopback(address))
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto credentials = config.tls || !config.authorities.empty()
                               ? grpc::SslCredentials({config.authorities, "", ""})
                               : grpc::InsecureChannelCredentials();
  channel_ =
      std::make_unique<Channel>(Channel{grpc::GenericStub(grpc::CreateCustomChannel(address, credentials, arguments))});
}

Transport::~Transport() = default;

Reply Transport::exchange(const std::string &method, const std::string &request, Deadline deadline) const {
  grpc::CompletionQueue queue;
  // Waits for the one operation that is under way, and reports whether it succeeded.
  const auto await = [&queue] {
    void *tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  void *const tag = &queue;

  grpc::ClientContext context;
  context.set_deadline(deadline);
  if (!key_.empty())
    context.AddMetadata("authorization", "Bearer " + key_);
  if (!affinity_.empty())
    context.AddMetadata("egglogd-affinity", affinity_);

  const std::string path = "/egglogd.v1.SaturationService/" + method;
  const auto stream = channel_->stub.PrepareCall(&context, path, &queue);
  stream->StartCall(tag);
  if (await()) {
    const grpc::Slice bytes(request);
    stream->WriteLast(grpc::ByteBuffer(&bytes, 1), {}, tag);
    await(); // If it failed, the status says why.
  }

  Reply reply;
  for (;;) {
    grpc::ByteBuffer buffer;
    grpc::Slice bytes;
    stream->Read(&buffer, tag);
    if (!await() || !buffer.DumpToSingleSlice(&bytes).ok())
      break;
    reply.messages.emplace_back(reinterpret_cast<const char *>(bytes.begin()), bytes.size());
  }

  grpc::Status status;
  stream->Finish(&status, tag);
  await();
  reply.code = static_cast<Code>(status.error_code());
  reply.error = status.error_message();
  reply.details = status.error_details();
  return reply;
}

} // namespace egglogd
