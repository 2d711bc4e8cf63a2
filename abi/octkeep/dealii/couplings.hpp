// Finds the fields that constraints tie together, as a slip wall does a velocity's components, and
// joins their rows.
#ifndef OCTKEEP_DEALII_COUPLINGS_HPP
#define OCTKEEP_DEALII_COUPLINGS_HPP

#include <algorithm>
#include <deque>
#include <numeric>
#include <octkeep/dealii/passed_constraints.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

// For each channel, the first one that it is tied to through any others, on any rank. Collective.
inline std::vector<int> first_tied_channels(MPI_Comm comm, const std::vector<ConstraintRows> &sets,
                                            std::size_t channel_count) {
  std::vector<int> first(channel_count);
  std::iota(first.begin(), first.end(), 0);
  for (std::vector<int> before; before != first;) {
    before = first;
    for (std::size_t channel = 0; channel < channel_count; ++channel)
      for (const Tie &tie : sets[channel].ties)
        for (const Tie::Term &term : tie.terms)
          first[channel] = first[term.channel] = std::min(first[channel], first[term.channel]);
    MPI_Allreduce(MPI_IN_PLACE, first.data(), static_cast<int>(first.size()), MPI_INT, MPI_MIN,
                  comm);
  }
  return first;
}

// `sets` has those of the channels, in their order.
inline ConstraintRows joined_rows(const std::vector<const ConstraintRows *> &sets,
                                  const std::vector<std::size_t> &channels) {
  const auto index_of = [&](std::size_t channel, std::int32_t node) {
    const auto k = std::find(channels.begin(), channels.end(), channel) - channels.begin();
    return node * static_cast<std::int32_t>(channels.size()) + static_cast<std::int32_t>(k);
  };
  ConstraintRows rows;
  const auto add = [&](std::size_t channel, const Tie &tie) {
    for (const Tie::Term &term : tie.terms) {
      rows.masters.push_back(index_of(term.channel, term.node));
      rows.weights.push_back(term.weight);
    }
    rows.dofs.push_back(index_of(channel, tie.node));
    rows.starts.push_back(static_cast<std::int64_t>(rows.masters.size()));
    rows.offsets.push_back(tie.offset);
  };
  const auto add_rows = [&](std::size_t k, std::size_t first, std::size_t end) {
    const ConstraintRows &own = *sets[k];
    for (std::size_t row = first; row < end; ++row) {
      Tie tie = {own.dofs[row], own.offsets[row], {}};
      for (auto j = static_cast<std::size_t>(own.starts[row]);
           j < static_cast<std::size_t>(own.starts[row + 1]); ++j)
        tie.terms.push_back({channels[k], own.masters[j], own.weights[j]});
      add(channels[k], tie);
    }
  };
  for (std::size_t k = 0; k < sets.size(); ++k) {
    add_rows(k, 0, sets[k]->dofs.size() - sets[k]->guessed_count);
    for (const Tie &tie : sets[k]->ties) add(channels[k], tie);
  }
  for (std::size_t k = 0; k < sets.size(); ++k) {
    add_rows(k, sets[k]->dofs.size() - sets[k]->guessed_count, sets[k]->dofs.size());
    rows.guessed_count += sets[k]->guessed_count;
  }
  return rows;
}

// The plugin would take the first one's settings for all.
template <int spacedim>
void require_plain_and_alike(const Field<spacedim> &field, const Field<spacedim> &first,
                             bool is_complete) {
  const Settings<spacedim> &settings = field.settings;
  const std::string subject = "constraints tie field \"" + field.name + "\" to another component";
  if (!is_complete || is_injected(field) != is_injected(first) ||
      field.weighted_by != first.weighted_by ||
      bool(settings.weight.value) != bool(first.settings.weight.value))
    fail(OCTKEEP_ERROR_UNSUPPORTED,
         subject + ", which has another scheme or weight. set() the same for both.");
  if (settings.bounds.kind > OCTKEEP_BOUNDS_NONE || !field.group.empty() || settings.admissible ||
      settings.first_moments || !settings.invariants.empty())
    fail(OCTKEEP_ERROR_UNSUPPORTED,
         subject + ", so it can have no bounds, group, invariants or moments. set() it without.");
}

// Adds the coupling of one vector's fields in these channels, unless all are merely injected.
template <int spacedim>
void couple(const std::deque<PluginField<spacedim>> &fields, unsigned source,
            const std::vector<std::size_t> &channels, const Numbering &numbering,
            FieldConstraints &constraints) {
  std::vector<std::size_t> members;
  for (const std::size_t channel : channels)
    for (std::size_t f = 0; f < fields.size(); ++f)
      if (fields[f]->source == source && channel_of(*fields[f], numbering) == channel)
        members.push_back(f);
  if (std::none_of(members.begin(), members.end(),
                   [&](auto f) { return affects_mass(*fields[f]); }))
    return;
  std::vector<const ConstraintRows *> sets;
  for (const std::size_t f : members) {
    require_plain_and_alike<spacedim>(*fields[f], *fields[members[0]],
                                      members.size() == channels.size());
    sets.push_back(&constraints.sets[constraints.of_field[f]]);
  }
  constraints.couplings.push_back({members, joined_rows(sets, channels)});
}

// Collective. The first sets of `constraints` are those that the host passed for each channel.
template <int spacedim>
void add_couplings(const Communicators &comms, const std::deque<PluginField<spacedim>> &fields,
                   VectorShape vectors, const Numbering &numbering, FieldConstraints &constraints) {
  const std::size_t channel_count = vectors.parts * numbering.component_count();
  if (channel_count < 2) return;
  const std::vector<int> first = first_tied_channels(comms.plugin, constraints.sets, channel_count);
  on_all_ranks(comms.host, [&] {
    for (std::size_t head = 0; head < first.size(); ++head) {
      std::vector<std::size_t> channels;
      for (std::size_t channel = head; channel < first.size(); ++channel)
        if (static_cast<std::size_t>(first[channel]) == head) channels.push_back(channel);
      for (unsigned v = 0; v < vectors.count && channels.size() > 1; ++v)
        couple<spacedim>(fields, v, channels, numbering, constraints);
    }
  });
}

}  // namespace octkeep::internal

#endif
