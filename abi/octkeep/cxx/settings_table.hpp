// The host's calls of set(), of which the last that covers a field counts.
#ifndef OCTKEEP_CXX_SETTINGS_TABLE_HPP
#define OCTKEEP_CXX_SETTINGS_TABLE_HPP

#include <algorithm>
#include <limits>
#include <octkeep/cxx/error.hpp>
#include <octkeep/cxx/settings.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

template <class Position>
class SettingsTable {
 public:
  static constexpr unsigned all = std::numeric_limits<unsigned>::max();

  void add(const BasicSettings<Position> &settings, unsigned component, unsigned vector) {
    const Entry entry = {settings, component, vector};
    const auto is_hidden = [&](const Entry &old) {
      return covers(entry, old.component, old.vector);
    };
    list.erase(std::remove_if(list.begin(), list.end(), is_hidden), list.end());
    list.push_back(entry);
  }

  BasicSettings<Position> of(unsigned component, unsigned vector) const {
    for (auto entry = list.rbegin(); entry != list.rend(); ++entry)
      if (covers(*entry, component, vector)) return entry->settings;
    return {};
  }

  void check_range(std::size_t components, std::size_t vectors) const {
    const auto check = [](unsigned index, std::size_t count, const std::string &what) {
      if (index != all && index >= count)
        fail(OCTKEEP_ERROR_SETTING, "set() was called for " + what + " " + std::to_string(index) +
                                        ", but the transfer has " + std::to_string(count) +
                                        ". They count from 0.");
    };
    for (const Entry &entry : list) {
      check(entry.component, components, "component");
      check(entry.vector, vectors, "vector");
    }
  }

 private:
  struct Entry {
    BasicSettings<Position> settings;
    unsigned component;
    unsigned vector;
  };

  static bool covers(const Entry &entry, unsigned component, unsigned vector) {
    return (entry.component == all || entry.component == component) &&
           (entry.vector == all || entry.vector == vector);
  }

  std::vector<Entry> list;
};

}  // namespace octkeep::internal

#endif
