/* The Bernstein coefficients of a host's element, for bounds everywhere. */
#ifndef OCTKEEP_GENERAL_HULL_H
#define OCTKEEP_GENERAL_HULL_H

#include "general/tables.h"

/* Sets to_bernstein for each kind that is in use, and raises the tables' cell_room. */
bool tables_find_bernstein(Tables *tables);

#endif
