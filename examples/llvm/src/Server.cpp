#include "Server.h"

#include <charconv>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include <egglogd/client.h>

namespace egglogd_pass {
namespace {

constexpr const char *Rules =
#include "Rules.inc"
    ;

/// The work that one region may take. Unlike a limit on time, it gives the same answer in every build.
constexpr int64_t Steps = 20'000;

std::string variable(const char *Name, const char *Default = "") {
  const char *Value = std::getenv(Name);
  return Value && *Value ? Value : Default;
}

egglogd::Error failure(std::string Message) {
  egglogd::Error E;
  E.message = std::move(Message);
  return E;
}

egglogd::Result<egglogd::Client> dial() {
  const std::string Address = variable("EGGLOGD_SERVER");
  if (Address.empty())
    return failure("EGGLOGD_SERVER names no server");

  egglogd::Config Config;
  Config.key = variable("EGGLOGD_API_KEY");
  Config.attempts = 3; // Each file of a build waits for these if the server is away.

  const std::string Timeout = variable("EGGLOGD_TIMEOUT_MS", "10000");
  int Milliseconds = 0;
  const char *End = Timeout.data() + Timeout.size();
  if (std::from_chars(Timeout.data(), End, Milliseconds).ptr != End || Milliseconds <= 0)
    return failure("EGGLOGD_TIMEOUT_MS must be a positive number of milliseconds");
  Config.timeout = std::chrono::milliseconds(Milliseconds);

  const std::string Tls = variable("EGGLOGD_TLS", "false");
  if (Tls != "true" && Tls != "false")
    return failure("EGGLOGD_TLS must be true or false");
  Config.tls = Tls == "true";
  if (const std::string File = variable("EGGLOGD_TLS_CA"); !File.empty()) {
    std::ostringstream Text;
    if (!(Text << std::ifstream(File).rdbuf()))
      return failure("cannot read " + File + ", which EGGLOGD_TLS_CA names");
    Config.authorities = Text.str();
  }
  return egglogd::Client::dial(Address, Config);
}

} // namespace

egglogd::Result<std::vector<egglogd::OptimizeResponse>> optimize(const std::vector<egglogd::Item> &Items) {
  // It is never destroyed, because shutting gRPC down would delay the end of every compilation.
  static const auto &Client = *new egglogd::Result<egglogd::Client>(dial());
  if (!Client)
    return Client.error();

  egglogd::OptimizeOptions Options;
  Options.program = Rules;
  Options.limits.steps = Steps;
  Options.extractor = egglogd::Extractor::sharing;
  Options.omit_text = true;
  auto Outcomes = Client->batch_optimize(Options, Items);
  if (!Outcomes)
    return Outcomes.error();

  std::vector<egglogd::OptimizeResponse> Answers;
  for (auto &Outcome : *Outcomes) {
    if (!Outcome)
      return Outcome.error();
    if (Outcome->stop_reason != egglogd::StopReason::completed &&
        Outcome->stop_reason != egglogd::StopReason::step_limit)
      return failure("the server ran out of time, memory or quota");
    Answers.push_back(std::move(*Outcome));
  }
  return Answers;
}

} // namespace egglogd_pass
