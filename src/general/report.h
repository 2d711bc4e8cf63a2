/* What the general way in adds to the method's reports: coupled fields, and inactive cells. */
#ifndef OCTKEEP_GENERAL_REPORT_H
#define OCTKEEP_GENERAL_REPORT_H

#include "general/field.h"

/* Completes this rank's tallies, which the defect has begun, from the field's result. */
void general_tally_result(Pool *pool, const GeneralField *field);

/* Collective. */
void general_sum_tallies(const Ranks *ranks, Tallies *tallies, size_t count);

/* The report of one of the host's fields, from the method's for all its components. */
octkeep_report general_report(octkeep_report report, size_t components, const Tallies *tallies);

#endif
