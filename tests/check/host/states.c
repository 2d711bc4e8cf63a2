#include "states.h"

#define SAMPLES 8

static int phase_count;
static double front_width;

static double front(double distance) { return (1 - tanh(distance / front_width)) / 2; }

static double phase(int which, const double x[3]) {
  double left = 1;
  for (int k = 0; k + 1 < phase_count; k++) {
    const double share = front(k == 0 ? hypot(hypot(x[0] - 0.6, x[1] - 0.45), x[2] - 0.2) - 0.35
                                      : cos(2.0 * k) * (x[0] - 0.7) + sin(2.0 * k) * (x[1] - 0.5) +
                                            0.2 * x[2] + 0.1);
    if (k == which) return left * share;
    left *= 1 - share;
  }
  return left;
}

static double phase_0(const double x[3]) { return phase(0, x); }
static double phase_1(const double x[3]) { return phase(1, x); }
static double phase_2(const double x[3]) { return phase(2, x); }
static double phase_3(const double x[3]) { return phase(3, x); }
static double phase_4(const double x[3]) { return phase(4, x); }
static double phase_5(const double x[3]) { return phase(5, x); }

Field *add_phases(Host *host, Element element, int count, double width) {
  static const Formula formulas[] = {phase_0, phase_1, phase_2, phase_3, phase_4, phase_5};
  Field *first = &host->fields[host->field_count];
  phase_count = count;
  front_width = width;
  for (int k = 0; k < count; k++) {
    Field *field = host_add(host, element, formulas[k]);
    field->settings.group = "phases";
    bound(field, 0, 1);
  }
  return first;
}

static double jet(const double x[3], double stretch) {
  return front((hypot(hypot(x[0] - 0.6, x[1] - 0.45), x[2] - 0.2) - 0.4) / stretch);
}

static double gas_density(const double x[3]) { return 1e-4 + jet(x, 1); }
static double gas_momentum(const double x[3]) { return gas_density(x) * 3 * jet(x, 2); }
static double gas_energy(const double x[3]) {
  return gas_density(x) * (0.1 + 4.5 * jet(x, 2) * jet(x, 2));
}

double pressure(const double *state) {
  return 0.4 * (state[2] - state[1] * state[1] / (2 * state[0]));
}

/* The bounds come first, so a density below them is the plugin's fault. */
static double strict_pressure(void *user, const double *state) {
  return (void)user, state[0] >= 1e-6 ? pressure(state) : NAN;
}

Field *add_gas(Host *host, Element element, double width) {
  front_width = width;
  Field *first = host_add(host, element, gas_density);
  host_add(host, element, gas_momentum);
  host_add(host, element, gas_energy)->settings.admissible.evaluate = strict_pressure;
  for (int k = 0; k < 3; k++) first[k].settings.group = "gas";
  bound(first, 1e-6, INFINITY);
  return first;
}

static void sample_cell(Solution u, int cell, const Table *table, Real *values) {
  const Table *const tables[3] = {table, table, table};
  const int *dofs = space_cell(u.space, cell);
  Real coefficients[4096];
  for (int i = 0; i < u.space->slots; i++) coefficients[i] = dofs[i] < 0 ? 0 : u.values[dofs[i]];
  tensor_apply(u.space->mesh->domain->dimension, tables, false, coefficients, values);
}

static double least_at_dofs(const Field *fields, int count, StateFunction function,
                            bool free_only) {
  const Space *space = fields->new.space;
  double least = INFINITY;
  for (int dof = 0; dof < space->count; dof++) {
    double state[MAX_HOST_FIELDS];
    for (int f = 0; f < count; f++) state[f] = fields[f].new.values[dof];
    if (!free_only || !space->rows[dof].constrained) least = fmin(least, function(state, count));
  }
  return least;
}

/* A modal element has the Gauss-Lobatto points for nodes. */
double least_state(const Field *fields, int count, StateFunction function, int where) {
  const Space *space = fields->new.space;
  if (where != BETWEEN_NODES && !space->basis.legendre)
    return least_at_dofs(fields, count, function, where == AT_FREE_NODES);
  Rule rule = {.count = where == BETWEEN_NODES ? SAMPLES : space->basis.count};
  for (int q = 0; q < rule.count; q++)
    rule.points[q] =
        where == BETWEEN_NODES ? (Real)q / (SAMPLES - 1) : lobatto_basis(rule.count)->nodes[q];
  Table *table = NEW(Table, 1);
  tabulate(&space->basis, &rule, 0, 1, table);
  const size_t points = power(rule.count, space->mesh->domain->dimension);
  Real *values = NEW(Real, count * points);
  double least = INFINITY;
  for (int cell = 0; cell < space->mesh->count; cell++) {
    for (int f = 0; f < count; f++) sample_cell(fields[f].new, cell, table, values + f * points);
    for (size_t q = 0; q < points; q++) {
      double state[MAX_HOST_FIELDS];
      for (int f = 0; f < count; f++) state[f] = (double)values[f * points + q];
      least = fmin(least, function(state, count));
    }
  }
  return least;
}

double least_value(const double *state, int count) {
  double least = INFINITY;
  for (int f = 0; f < count; f++) least = fmin(least, state[f]);
  return least;
}

double room_in_unit_range(const double *state, int count) {
  double least = INFINITY;
  for (int f = 0; f < count; f++) least = fmin(least, fmin(state[f], 1 - state[f]));
  return least;
}

double negated_error_of_sum(const double *state, int count) {
  Real sum = -1;
  for (int f = 0; f < count; f++) sum += state[f];
  return -(double)fabsl(sum);
}

double pressure_of(const double *state, int count) { return (void)count, pressure(state); }
