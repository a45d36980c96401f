#include "egglogd/terms.h"

#include <cstring>
#include <utility>

namespace egglogd {

Id Builder::add(Node node, std::string key) {
  key += static_cast<char>(node.index());
  const auto [place, added] = places_.try_emplace(std::move(key), static_cast<Id>(nodes_.size()));
  if (added)
    nodes_.push_back(std::move(node));
  return place->second;
}

Id Builder::call(std::string name, std::vector<Id> args, std::string sort) {
  std::string key = std::to_string(name.size()) + ':' + name + std::to_string(sort.size()) + ':' + sort;
  for (const Id arg : args)
    key += std::to_string(arg) + ' ';
  return add(Call{std::move(name), std::move(args), std::move(sort)}, std::move(key));
}

Id Builder::i64(std::int64_t value) { return add(value, std::to_string(value)); }

Id Builder::f64(double value) {
  std::string bits(sizeof value, '\0');
  std::memcpy(bits.data(), &value, sizeof value);
  return add(value, std::move(bits));
}

Id Builder::string(std::string value) {
  Node node = value;
  return add(std::move(node), std::move(value));
}

Id Builder::boolean(bool value) { return add(value, value ? "true" : "false"); }

Id Builder::unit() { return add(Unit{}, {}); }

Id Builder::handle(std::string value) {
  Node node = Handle{value};
  return add(std::move(node), std::move(value));
}

} // namespace egglogd
