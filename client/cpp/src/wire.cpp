#include "wire.h"

#include <algorithm>
#include <random>

namespace egglogd {
namespace {

using wire::Duration;

void encode(std::chrono::nanoseconds time, Duration &message) {
  const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(time);
  message.set_seconds(seconds.count());
  message.set_nanos(static_cast<int>((time - seconds).count()));
}

void encode(const Limits &limits, wire::Limits &message) {
  message.set_iterations(limits.iterations);
  message.set_rows(limits.rows);
  message.set_steps(limits.steps);
  message.set_processors(limits.processors);
  if (limits.time.count() != 0)
    encode(limits.time, *message.mutable_time());
}

void encode(const Language &language, wire::Language &message) {
  message.set_naive(language.naive);
  message.set_strict(language.strict);
  message.set_proofs(language.proofs);
}

struct NodeEncoder {
  wire::Node *message;

  void operator()(const Call &call) const {
    message->set_call(call.name);
    message->mutable_args()->Add(call.args.begin(), call.args.end());
    message->set_sort(call.sort);
  }
  void operator()(std::int64_t value) const { message->set_i64(value); }
  void operator()(double value) const { message->set_f64(value); }
  void operator()(const std::string &value) const { message->set_str(value); }
  void operator()(bool value) const { message->set_boolean(value); }
  void operator()(Unit) const { message->set_unit(true); }
  void operator()(const Handle &handle) const { message->set_handle(handle.value); }
  void operator()(Missing) const { message->set_missing(true); }
};

template <class Message> void encode_item(const Item &item, Message &message) {
  message.set_label(item.label);
  message.mutable_terms()->Add(item.terms.begin(), item.terms.end());
  message.mutable_roots()->Add(item.roots.begin(), item.roots.end());
  for (const Node &node : item.nodes)
    std::visit(NodeEncoder{message.add_nodes()}, node);
  for (const Row &row : item.rows) {
    wire::InsertRow &added = *message.add_rows();
    added.set_table(row.table);
    added.mutable_args()->Add(row.args.begin(), row.args.end());
    if (row.value)
      added.set_value(*row.value);
  }
}

std::string random_id() {
  std::random_device source;
  std::uniform_int_distribution<int> letter('a', 'z');
  std::string id(28, ' ');
  std::generate(id.begin(), id.end(), [&] { return static_cast<char>(letter(source)); });
  return id;
}

template <class Message> Message encode_program(const std::string &session_id, const Program &program) {
  Message message;
  message.set_session_id(session_id);
  message.set_program(program.text);
  message.mutable_files()->insert(program.files.begin(), program.files.end());
  message.set_request_id(program.request_id.empty() ? random_id() : program.request_id);
  message.mutable_options()->set_omit_structure(true);
  encode(program.limits, *message.mutable_limits());
  return message;
}

std::chrono::nanoseconds decode(const Duration &message) {
  // Nanoseconds hold only 292 years.
  constexpr std::int64_t century = 100LL * 365 * 24 * 3600;
  return std::chrono::seconds(std::clamp(message.seconds(), -century, century)) +
         std::chrono::nanoseconds(message.nanos());
}

Diagnostic decode(const wire::Diagnostic &m) {
  return {m.file(), m.line(), m.column(), m.message(), m.hint(), m.excerpt(), m.caret(), m.code(), m.subject()};
}

Node decode(const wire::Node &message) {
  switch (message.kind_case()) {
  case wire::Node::kCall:
    return Call{message.call(), {message.args().begin(), message.args().end()}, message.sort()};
  case wire::Node::kI64:
    return message.i64();
  case wire::Node::kF64:
    return message.f64();
  case wire::Node::kStr:
    return message.str();
  case wire::Node::kBoolean:
    return message.boolean();
  case wire::Node::kUnit:
    return Unit{};
  case wire::Node::kHandle:
    return Handle{message.handle()};
  default:
    return Missing{};
  }
}

Certificate decode(const wire::Certificate &message) {
  Certificate certificate;
  for (const wire::Node &node : message.nodes())
    certificate.nodes.push_back(decode(node));
  for (const wire::ProofStep &step : message.steps()) {
    std::vector<std::uint32_t> premises(step.premises().begin(), step.premises().end());
    certificate.steps.push_back(
        {static_cast<Certificate::Kind>(step.kind()), step.left(), step.right(), std::move(premises), step.rule()});
  }
  for (const wire::ProofGoal &goal : message.goals())
    certificate.goals.push_back(goal.step());
  return certificate;
}

template <class Message> Explanation decode_explanation(const Message &message) {
  Explanation explanation{message.text(), message.truncated(), {}, decode(message.certificate())};
  for (const wire::ProofRule &rule : message.rules())
    explanation.rules.push_back({rule.name(), rule.named(), rule.place(), rule.ruleset()});
  return explanation;
}

/// Fills in what every response says about saturation.
template <class Response, class Message> Response decode_saturation(const Message &message) {
  Response response;
  const wire::Stats &s = message.stats();
  response.stop_reason = static_cast<StopReason>(message.stop_reason());
  response.stats = {s.iterations(), s.matches(), s.steps(), s.rows(), decode(s.elapsed()), s.saturated()};
  for (const wire::Diagnostic &warning : message.warnings())
    response.warnings.push_back(decode(warning));
  return response;
}

template <class Message> RunResponse decode_run(const Message &message, const std::string &session_id) {
  auto response = decode_saturation<RunResponse>(message);
  response.session_id = session_id;
  for (const wire::Output &output : message.outputs())
    response.outputs.push_back(output.text());
  return response;
}

template <class Places> bool all_below(const Places &places, std::size_t end) {
  return std::all_of(places.begin(), places.end(), [end](Id place) { return place < end; });
}

} // namespace

Error failure(Code code, std::string message) {
  Error error;
  error.code = code;
  error.message = std::move(message);
  return error;
}

wire::OptimizeRequest encode(const OptimizeOptions &options) {
  wire::OptimizeRequest message;
  message.set_session_id(options.session_id);
  message.set_program(options.program);
  message.mutable_files()->insert(options.files.begin(), options.files.end());
  message.set_schedule(options.schedule);
  message.set_final_schedule(options.final_schedule);
  message.set_extractor(static_cast<wire::Extractor>(options.extractor));
  message.mutable_costs()->insert(options.costs.begin(), options.costs.end());
  message.set_omit_text(options.omit_text);
  message.set_no_cache(options.no_cache);
  encode(options.limits, *message.mutable_limits());
  // A session has a language of its own.
  if (options.language.naive || options.language.strict || options.language.proofs)
    encode(options.language, *message.mutable_language());
  return message;
}

wire::OptimizeRequest encode(const OptimizeOptions &options, const Item &item) {
  wire::OptimizeRequest message = encode(options);
  encode_item(item, message);
  return message;
}

wire::BatchItem encode(const Item &item) {
  wire::BatchItem message;
  encode_item(item, message);
  return message;
}

wire::CreateSessionRequest encode(const SessionOptions &options, const Program &program) {
  auto message = encode_program<wire::CreateSessionRequest>(options.session_id, program);
  message.set_ephemeral(options.ephemeral);
  message.set_frozen(options.frozen);
  encode(options.language, *message.mutable_language());
  if (options.lifetime.count() != 0)
    encode(options.lifetime, *message.mutable_lifetime());
  return message;
}

wire::RunRequest encode(const std::string &session_id, const Program &program) {
  return encode_program<wire::RunRequest>(session_id, program);
}

Result<OptimizeResponse> decode(const wire::OptimizeResponse &message, const Item &item) {
  auto response = decode_saturation<OptimizeResponse>(message);
  response.sharing = {message.sharing().cost(), message.sharing().input_cost(), message.sharing().optimal()};
  response.rules_digest = message.rules_digest();
  response.cached = message.cached();

  bool sound = true;
  for (const wire::Node &node : message.nodes()) {
    sound = sound && all_below(node.args(), response.nodes.size());
    response.nodes.push_back(decode(node));
  }
  for (const wire::Origin &origin : message.origins()) {
    sound = sound && all_below(origin.nodes(), item.nodes.size());
    response.origins.emplace_back(origin.nodes().begin(), origin.nodes().end());
  }
  response.origins.resize(response.nodes.size());
  for (const wire::Result &result : message.results()) {
    sound = sound && result.root() < response.nodes.size();
    response.results.push_back({result.root(), result.text(), result.cost(), result.input_cost(), {}});
    if (result.has_explanation())
      response.results.back().explanation = decode_explanation(result.explanation());
  }
  if (!sound || response.results.size() != item.terms.size() + item.roots.size())
    return failure(Code::internal, "the server's answer lacks a root or refers to a node that does not exist");
  return response;
}

RunResponse decode(const wire::CreateSessionResponse &message) { return decode_run(message, message.session_id()); }

RunResponse decode(const wire::RunResponse &message, const std::string &session_id) {
  return decode_run(message, session_id);
}

Explanation decode(const wire::ExplainResponse &message) { return decode_explanation(message); }

Error decode(const wire::Failure &message) {
  Error error = failure(static_cast<Code>(message.code()), message.message());
  error.reason = message.reason();
  error.retry_after = decode(message.retry_delay());
  if (message.has_diagnostic())
    error.diagnostic = decode(message.diagnostic());
  if (message.has_explanation())
    error.explanation = decode_explanation(message.explanation());
  return error;
}

Error decode(const Reply &reply) {
  wire::Failure whole;
  whole.set_code(static_cast<int>(reply.code));
  whole.set_message(reply.error);
  wire::RpcStatus status;
  status.ParseFromString(reply.details);
  for (const wire::RpcStatus::Detail &detail : status.details()) {
    const std::string type = detail.type_url().substr(detail.type_url().rfind('/') + 1);
    wire::ErrorInfo info;
    wire::RetryInfo retry;
    if (type == "google.rpc.ErrorInfo" && info.ParseFromString(detail.value()) && info.domain() == "egglogd")
      whole.set_reason(info.reason());
    else if (type == "google.rpc.RetryInfo" && retry.ParseFromString(detail.value()))
      *whole.mutable_retry_delay() = retry.retry_delay();
    else if (type == "egglogd.v1.Diagnostic")
      whole.mutable_diagnostic()->ParseFromString(detail.value());
    else if (type == "egglogd.v1.Explanation")
      whole.mutable_explanation()->ParseFromString(detail.value());
  }
  return decode(whole);
}

} // namespace egglogd
