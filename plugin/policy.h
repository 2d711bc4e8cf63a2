/* Each field's settings: from the host or else the environment, and checked. */
#ifndef OCTKEEP_PLUGIN_POLICY_H
#define OCTKEEP_PLUGIN_POLICY_H

#include "core/pool.h"
#include "settings.h"

/* For `begin`: a copy of what the host asked for, names included, or NULL on failure. */
octkeep_field *policy_remember(Pool *pool, const octkeep_field *fields, size_t count);

/* For `finish`: fills in, from that copy, all that these fields leave at zero or may not change. */
void policy_recall(const octkeep_field *remembered, octkeep_field *fields, size_t count);

/* For `finish`: a field that has a name must have had it in `begin`. */
bool policy_check_names(Ranks *ranks, const octkeep_field *remembered, const octkeep_field *fields,
                        size_t count);

/* Checks the settings, and replaces each default by its value. */
bool policy_resolve(Ranks *ranks, const Settings *settings, octkeep_field *fields, size_t count);

/* After that, for the general way in: the rules for fields that constraints couple. */
bool policy_resolve_coupled(Ranks *ranks, octkeep_field *fields, size_t count);

/* The same for the weights, invariants and quadrature, which only `begin` reads. */
bool policy_resolve_measures(Pool *pool, octkeep_field *fields, size_t count);

/* Of all that must be the same on every rank. */
uint64_t policy_hash(int32_t dimension, const octkeep_field *fields, size_t count);

#endif
