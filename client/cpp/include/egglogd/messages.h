// What calls take and return. A field means what the field of its name means in service.proto.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "egglogd/error.h"
#include "egglogd/terms.h"

namespace egglogd {

/// Bounds on saturation. Zero means no bound but the server's, and reaching one is not an error.
struct Limits {
  std::int64_t iterations = 0;
  std::int64_t rows = 0;
  /// Work, counted so that a request stops at the same place on every machine.
  std::int64_t steps = 0;
  std::chrono::nanoseconds time{};
  int processors = 0;
};

/// The settings that decide what programs mean.
struct Language {
  bool naive = false;
  bool strict = false;
  /// Record what Client::explain needs.
  bool proofs = false;
};

/// Why saturation ended.
enum class StopReason : std::uint8_t {
  unspecified,
  completed,
  iteration_limit,
  row_limit,
  time_limit,
  memory_limit,
  interrupted,
  step_limit,
};

struct Stats {
  std::int64_t iterations = 0;
  std::int64_t matches = 0;
  std::int64_t steps = 0;
  std::int64_t rows = 0;
  std::chrono::nanoseconds elapsed{};
  bool saturated = false;
};

/// Commands to run in a session.
struct Program {
  std::string text;
  /// The text of the files that it includes, imports or reads, by path.
  std::map<std::string, std::string> files;
  Limits limits;
  /// The client makes one up if this is empty.
  std::string request_id;
};

struct SessionOptions {
  /// The server makes one up if this is empty.
  std::string session_id;
  Language language;
  /// How long the session may be idle before it is deleted. Zero means the server's default.
  std::chrono::nanoseconds lifetime{};
  bool ephemeral = false;
  bool frozen = false;
};

struct RunResponse {
  std::string session_id;
  /// What each command printed.
  std::vector<std::string> outputs;
  StopReason stop_reason{};
  Stats stats;
  std::vector<Diagnostic> warnings;
};

enum class Extractor : std::uint8_t {
  /// Minimizes each root's cost as a tree.
  tree = 1,
  /// Minimizes the cost of all the roots together, in which a common subterm counts once.
  sharing,
};

/// How to optimize. All the items of a batch share it.
struct OptimizeOptions {
  /// Give either a session or a program of declarations and rules.
  std::string session_id;
  std::string program;
  std::map<std::string, std::string> files;
  Language language;
  std::string schedule;
  std::string final_schedule;
  Limits limits;
  Extractor extractor = Extractor::tree;
  /// Replaces the costs of the constructors that it names.
  std::map<std::string, std::uint64_t> costs;
  bool omit_text = false;
  bool no_cache = false;
};

/// A fact for one call alone.
struct Row {
  std::string table;
  std::vector<Id> args;
  /// What a function is set to.
  std::optional<Id> value;
};

/// What to optimize.
struct Item {
  std::vector<Node> nodes;
  std::vector<Id> roots;
  /// Roots as text. Their results come before those of `roots`.
  std::vector<std::string> terms;
  std::vector<Row> rows;
  /// Its name in the server's logs and traces.
  std::string label;
};

/// The best term of a root.
struct Best {
  /// A place among the response's nodes.
  Id root = 0;
  std::string text;
  std::uint64_t cost = 0;
  /// What the root cost as it was sent.
  std::uint64_t input_cost = 0;
  /// With proofs on, why the term equals the root.
  std::optional<Explanation> explanation;
};

/// The cost of all the roots together.
struct Sharing {
  std::uint64_t cost = 0;
  std::uint64_t input_cost = 0;
  bool optimal = false;
};

/// The client has checked its roots, arguments and origins, and arguments come before their users.
struct OptimizeResponse {
  /// One for each root, in order.
  std::vector<Best> results;
  std::vector<Node> nodes;
  /// For each of `nodes`, the places of the item's nodes that it equals.
  std::vector<std::vector<Id>> origins;
  /// All zero unless the extractor is Extractor::sharing.
  Sharing sharing;
  StopReason stop_reason{};
  Stats stats;
  std::vector<Diagnostic> warnings;
  std::string rules_digest;
  /// The server remembered the answer from an earlier call.
  bool cached = false;
};

} // namespace egglogd
