// Terms as flat lists of nodes, so that sharing survives and depth does not matter.
#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

namespace egglogd {

/// A place in a list of nodes.
using Id = std::uint32_t;

/// A call of a constructor, relation, primitive, function or global.
struct Call {
  std::string name;
  /// Earlier nodes.
  std::vector<Id> args;
  /// A request needs it only for a primitive such as vec-empty, where its users do not tell which overload it is.
  std::string sort;
};

/// The value ().
struct Unit {};

/// A class of a session.
struct Handle {
  std::string value;
};

/// A class that has no term, or a kind of node that this library does not know.
struct Missing {};

using Node = std::variant<Call, std::int64_t, double, std::string, bool, Unit, Handle, Missing>;

/// Makes the nodes of a request. Each method returns a node's place, and equal terms get the same place.
class Builder {
public:
  Id call(std::string name, std::vector<Id> args = {}, std::string sort = {});
  Id i64(std::int64_t value);
  Id f64(double value);
  Id string(std::string value);
  Id boolean(bool value);
  Id unit();
  Id handle(std::string value);

  [[nodiscard]] const std::vector<Node> &nodes() const { return nodes_; }

private:
  Id add(Node node, std::string key);

  std::vector<Node> nodes_;
  std::unordered_map<std::string, Id> places_;
};

} // namespace egglogd
