/* Groups of fields for the suites, and what their states do at and between the nodes. */
#ifndef CHECK_STATES_H
#define CHECK_STATES_H

#include "judge.h"

/* Fractions in [0, 1] that sum to one, with fronts of this width that meet at points. */
Field *add_phases(Host *host, Element element, int count, double width);
/* Density, momentum and energy of a fast cold jet beside near vacuum, with a positive pressure. */
Field *add_gas(Host *host, Element element, double width);

double pressure(const double *state);

/* The least of a function of `count` fields, at the nodes of every cell or between them too. */
typedef double (*StateFunction)(const double *state, int count);
enum { AT_NODES, AT_FREE_NODES, BETWEEN_NODES };
double least_state(const Field *fields, int count, StateFunction function, int where);

double least_value(const double *state, int count);
double room_in_unit_range(const double *state, int count);
double negated_error_of_sum(const double *state, int count);
double pressure_of(const double *state, int count);

#endif
