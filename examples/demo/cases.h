#ifndef DEMO_CASES_H
#define DEMO_CASES_H

#include "core/model.h"

/* Every case, in the order of --help, and then NULL. */
extern const Case *const all_cases[];

#endif
