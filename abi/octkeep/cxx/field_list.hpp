// The scalar fields of one transfer: their names and groups, and which weighs which.
#ifndef OCTKEEP_CXX_FIELD_LIST_HPP
#define OCTKEEP_CXX_FIELD_LIST_HPP

#include <algorithm>
#include <cstddef>
#include <deque>
#include <octkeep/cxx/field.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

template <class Position>
class BasicFieldList {
 public:
  using Field = BasicField<Position>;

  auto begin() const { return list.begin(); }
  auto end() const { return list.end(); }
  auto begin() { return list.begin(); }
  auto end() { return list.end(); }

  Field &add(const Origin &origin, const BasicSettings<Position> &settings) {
    for (const auto &invariant : settings.invariants)
      if (!invariant.value) fail(OCTKEEP_ERROR_SETTING, "an invariant has no function.");
    Field &field = list.emplace_back();
    static_cast<Origin &>(field) = origin;
    field.settings = settings;
    return field;
  }

  // Call after the last add().
  void resolve_names() {
    for (auto &field : list) field.name = unique_name(field);
    for (auto &field : list) field.group = unique_group(field);
    for (auto &field : list) {
      if (!field.group.empty())
        field.group_size = count([&](const auto &other) { return other.group == field.group; });
      if (field.settings.weight_field.empty()) continue;
      Field &weight = weight_of(field);
      weight.is_weight = true;
      field.weighted_by = &weight;
    }
  }

 private:
  template <class Condition>
  std::size_t count(const Condition &condition) const {
    return static_cast<std::size_t>(std::count_if(begin(), end(), condition));
  }

  static std::string source_name(const Origin &origin) {
    return (origin.is_cell_data ? "data" : "vector") + std::to_string(origin.source);
  }

  std::string unique_name(const Field &field) const {
    const std::string &given = field.settings.name;
    const auto is_namesake = [&](const auto &other) { return other.settings.name == given; };
    if (!given.empty() && count(is_namesake) == 1) return given;
    return (given.empty() ? "" : given + ".") + source_name(field) + ".component" +
           std::to_string(field.component) + (field.part == 1 ? ".imaginary" : "");
  }

  // The time levels of a system are a group each, while scalar vectors form one together.
  std::string unique_group(const Field &field) const {
    const std::string &given = field.settings.group;
    if (given.empty()) return given;
    bool spans_components = false;
    bool spans_sources = false;
    const Field *previous = nullptr;
    for (const auto &member : list) {
      if (member.settings.group != given) continue;
      if (previous != nullptr && previous->source != member.source)
        spans_sources = true;
      else if (previous != nullptr && previous->component != member.component)
        spans_components = true;
      previous = &member;
    }
    return spans_components && spans_sources ? given + "." + source_name(field) : given;
  }

  Field &weight_of(const Field &field) {
    const std::string &wanted = field.settings.weight_field;
    std::vector<Field *> anywhere;
    std::vector<Field *> alongside;
    for (auto &other : list) {
      if (other.settings.name != wanted) continue;
      anywhere.push_back(&other);
      if (other.source == field.source) alongside.push_back(&other);
    }
    const auto &found = alongside.empty() ? anywhere : alongside;
    if (found.size() != 1)
      fail(OCTKEEP_ERROR_SETTING, "field \"" + field.name + "\" is weighted by \"" + wanted +
                                      "\", which names " + std::to_string(found.size()) +
                                      " fields. Give that Settings::name to exactly one.");
    return *found.front();
  }

  std::deque<Field> list;  // whose elements stay in place
};

}  // namespace octkeep::internal

#endif
