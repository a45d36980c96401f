// Makes the calls of the scenarios that all clients share. integration_test/drivers_test.go describes its protocol.

#include <fstream>
#include <iostream>
#include <sstream>

#include <egglogd/client.h>

#include "egglogd_wire.pb.h"

namespace {

using namespace egglogd;

template <class Message> Message parsed(const std::string &bytes) {
  Message message;
  if (!message.ParseFromString(bytes))
    std::abort();
  return message;
}

template <class Request> Program program_of(const Request &request) {
  Program program;
  program.text = request.program();
  program.request_id = request.request_id();
  return program;
}

OptimizeOptions options_of(const wire::OptimizeRequest &request) {
  OptimizeOptions options;
  options.session_id = request.session_id();
  options.program = request.program();
  return options;
}

Id build(Builder &builder, const wire::Node &node, std::vector<Id> args) {
  switch (node.kind_case()) {
  case wire::Node::kCall:
    return builder.call(node.call(), std::move(args), node.sort());
  case wire::Node::kI64:
    return builder.i64(node.i64());
  case wire::Node::kF64:
    return builder.f64(node.f64());
  case wire::Node::kStr:
    return builder.string(node.str());
  case wire::Node::kBoolean:
    return builder.boolean(node.boolean());
  default:
    return builder.unit();
  }
}

template <class Request> Item item_of(const Request &request) {
  Builder builder;
  std::vector<Id> places;
  const auto moved = [&places](const auto &old) {
    std::vector<Id> now;
    std::transform(old.begin(), old.end(), std::back_inserter(now), [&](Id place) { return places.at(place); });
    return now;
  };
  for (const wire::Node &node : request.nodes())
    places.push_back(build(builder, node, moved(node.args())));
  return {builder.nodes(), moved(request.roots()), {request.terms().begin(), request.terms().end()}, {}, {}};
}

template <class Message> void fill(Message &message, const Explanation &explanation) {
  message.set_text(explanation.text);
  for (const Explanation::Rule &rule : explanation.rules)
    message.add_rules()->set_name(rule.name);
  for (const std::uint32_t step : explanation.certificate.goals)
    message.mutable_certificate()->add_goals()->set_step(step);
}

void fill(wire::Failure &message, const Error &error) {
  message.set_code(static_cast<int>(error.code));
  message.set_reason(error.reason);
  message.set_message(error.message);
  message.mutable_retry_delay()->set_seconds(error.retry_after.count() / 1'000'000'000);
  message.mutable_retry_delay()->set_nanos(static_cast<int>(error.retry_after.count() % 1'000'000'000));
  if (error.explanation)
    fill(*message.mutable_explanation(), *error.explanation);
  if (const auto &from = error.diagnostic) {
    wire::Diagnostic &to = *message.mutable_diagnostic();
    to.set_file(from->file);
    to.set_line(from->line);
    to.set_column(from->column);
    to.set_hint(from->hint);
    to.set_excerpt(from->excerpt);
  }
}

void fill(wire::OptimizeResponse &message, const OptimizeResponse &response) {
  for (const Best &best : response.results) {
    wire::Result &result = *message.add_results();
    result.set_text(best.text);
    result.set_cost(best.cost);
    if (best.explanation)
      fill(*result.mutable_explanation(), *best.explanation);
  }
}

void fill(wire::BatchOptimizeResponse &message, const std::vector<Result<OptimizeResponse>> &outcomes) {
  for (const auto &outcome : outcomes) {
    if (outcome)
      fill(*message.add_items()->mutable_response(), *outcome);
    else
      fill(*message.add_items()->mutable_error(), outcome.error());
  }
}

void fill(wire::CreateSessionResponse &message, const RunResponse &response) {
  message.set_session_id(response.session_id);
}

void fill(wire::RunResponse &message, const RunResponse &response) {
  for (const std::string &text : response.outputs)
    message.add_outputs()->set_text(text);
}

void fill(wire::DeleteSessionResponse &, Unit) {}

template <class Message, class Value> void write(const char *verdict, const Value &value) {
  Message message;
  fill(message, value);
  const std::string bytes = message.SerializeAsString();
  std::cout << verdict << ' ' << bytes.size() << '\n' << bytes << std::flush;
}

template <class Message, class Value> void answer(const Result<Value> &result) {
  if (result)
    write<Message>("ok", *result);
  else
    write<wire::Failure>("error", result.error());
}

void serve(const Client &client, const std::string &method, const std::string &bytes) {
  if (method == "CreateSession") {
    const auto request = parsed<wire::CreateSessionRequest>(bytes);
    SessionOptions options;
    options.session_id = request.session_id();
    options.language.proofs = request.language().proofs();
    answer<wire::CreateSessionResponse>(client.create_session(program_of(request), options));
  } else if (method == "Run") {
    const auto request = parsed<wire::RunRequest>(bytes);
    answer<wire::RunResponse>(client.run(request.session_id(), program_of(request)));
  } else if (method == "DeleteSession") {
    answer<wire::DeleteSessionResponse>(client.delete_session(parsed<wire::DeleteSessionRequest>(bytes).session_id()));
  } else if (method == "Explain") {
    const auto request = parsed<wire::ExplainRequest>(bytes);
    answer<wire::ExplainResponse>(client.explain(request.session_id(), request.query()));
  } else if (method == "Optimize") {
    const auto request = parsed<wire::OptimizeRequest>(bytes);
    answer<wire::OptimizeResponse>(client.optimize(options_of(request), item_of(request)));
  } else {
    const auto request = parsed<wire::BatchOptimizeRequest>(bytes);
    std::vector<Item> items;
    for (const wire::BatchItem &item : request.items())
      items.push_back(item_of(item));
    answer<wire::BatchOptimizeResponse>(client.batch_optimize(options_of(request.common()), items));
  }
}

} // namespace

int main(int argc, char **argv) {
  const std::vector<std::string> args(argv + 1, argv + argc);
  std::ostringstream authorities;
  authorities << std::ifstream(args.at(2)).rdbuf();
  Config config;
  config.key = args.at(1);
  config.authorities = authorities.str();
  config.attempts = std::stoi(args.at(4));
  config.affinity = args.at(5);
  const auto dialed = Client::dial(args.at(0), config);
  if (!dialed) {
    std::cerr << dialed.error().message << '\n';
    return 1;
  }
  const Client client = dialed->with_timeout(std::chrono::milliseconds(std::stoll(args.at(3))));

  std::string method;
  for (std::streamsize length = 0; (std::cin >> method >> length).ignore();) {
    std::string bytes(length, '\0');
    std::cin.read(bytes.data(), length);
    serve(client, method, bytes);
  }
}
