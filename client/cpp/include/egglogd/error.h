// Failures as values. The library throws no exceptions, and works in programs that are built without them.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "egglogd/terms.h"

namespace egglogd {

/// The status codes of gRPC.
enum class Code : std::uint8_t {
  ok,
  cancelled,
  unknown,
  invalid_argument,
  deadline_exceeded,
  not_found,
  already_exists,
  permission_denied,
  resource_exhausted,
  failed_precondition,
  aborted,
  out_of_range,
  unimplemented,
  internal,
  unavailable,
  data_loss,
  unauthenticated,
};

/// A message about a place in a program.
struct Diagnostic {
  std::string file;
  /// From 1, in characters. Zero if there is no place.
  int line = 0;
  int column = 0;
  std::string message;
  std::string hint;
  /// The line, and how many of its characters precede the place.
  std::string excerpt;
  int caret = 0;
  /// A stable name for the cause, such as "unknown-variable", and what that cause is about.
  std::string code;
  std::string subject;
};

/// A proof as data. Each step concludes from earlier steps that two terms are equal.
struct Certificate {
  /// As StepKind in service.proto.
  enum class Kind : std::uint8_t { unspecified, given, assumed, refl, sym, trans, congr, elements, rule, merge };
  struct Step {
    Kind kind{};
    /// Places among the nodes.
    Id left = 0;
    Id right = 0;
    /// Places among the steps.
    std::vector<std::uint32_t> premises;
    /// For Kind::rule, a place among the explanation's rules.
    std::uint32_t rule = 0;
  };

  std::vector<Node> nodes;
  std::vector<Step> steps;
  /// The places of the steps that conclude what was asked for.
  std::vector<std::uint32_t> goals;
};

/// Why some facts hold.
struct Explanation {
  struct Rule {
    std::string name;
    bool named = false;
    std::string place;
    std::string ruleset;
  };

  std::string text;
  /// The text leaves out steps, because it would be too long.
  bool truncated = false;
  /// The rules that the proof uses, in order of first use.
  std::vector<Rule> rules;
  /// An error has it only if there was room.
  Certificate certificate;
};

/// The failure of a call, or of one item of a batch.
struct Error {
  Code code = Code::unknown;
  std::string message;
  /// The thing to match on, such as "TYPE_ERROR". It is empty unless the server made the error.
  std::string reason;
  /// For a fault in a program.
  std::optional<Diagnostic> diagnostic;
  /// With proofs on, what led to a panic in a rule or to a merge conflict.
  std::optional<Explanation> explanation;
  /// Positive for a refusal that passes with time.
  std::chrono::nanoseconds retry_after{};
};

/// A value or an Error. Test it before you use either: asking for the one that it lacks is a bug, as with std::get.
template <class T> class [[nodiscard]] Result {
public:
  Result(T value) : outcome_(std::move(value)) {}
  Result(Error error) : outcome_(std::move(error)) {}

  explicit operator bool() const { return outcome_.index() == 0; }
  T &operator*() { return std::get<0>(outcome_); }
  const T &operator*() const { return std::get<0>(outcome_); }
  T *operator->() { return &**this; }
  const T *operator->() const { return &**this; }
  [[nodiscard]] const Error &error() const { return std::get<1>(outcome_); }

private:
  std::variant<T, Error> outcome_;
};

} // namespace egglogd
