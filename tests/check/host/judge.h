/* Fields, set-ups and judgements that the suites share. */
#ifndef CHECK_JUDGE_H
#define CHECK_JUDGE_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

#define Q(p) ((Element){.degree = (p)})
#define DGQ(p, where) ((Element){.element = OCTKEEP_ELEMENT_DGQ, .degree = (p), .nodes = (where)})
#define DGP(p) ((Element){.element = OCTKEEP_ELEMENT_DGP, .degree = (p)})

double smooth(const double x[3]); /* between 1 and 3 */
double ragged(const double x[3]); /* the same range, and too fine for any mesh here */
double step(const double x[3]);   /* 1 in a ball and 0 outside */
double radius(const double x[3]); /* 2 pi x, for axisymmetric mass */
extern const Formula coordinates[3];

octkeep_function function_of(Formula formula, int degree);
/* These tell the plugin and the oracle alike. */
void weigh_by_radius(Field *field);
void weigh_by_field(Field *field, Field *density);
void bound(Field *field, double lower, double upper);

/* Some dozens of cells in two turned trees. `row` picks the way in, the numbering and the seed. */
Setup small_setup(int dimension, int row);
/* A field of noise, to be solved for tightly. */
Field *add_tight(Host *host, Element element);

/* Sets OCTKEEP_KERNEL, to "auto" if the processor lacks that kernel. Returns its value. */
enum { KERNEL_COUNT = 5 };
const char *use_kernel(int index);

/* Five fields that between them take every path through the plugin, each keeping its mass. */
void add_every_feature(Host *host);

/* Values that the test may edit, for the next transfer to start from. */
Solution first_values(Host *host, Field *field);

/* The change of a field's mass, or of its integral against `factor`, over that of its size. */
Real drift(const Field *field);
Real moment_drift(const Field *field, Formula factor, int degree);
Solution projection_of(const Field *field);
Real projection_error(const Field *field);
/* A continuous field's distance from the projection, over injection's, in the weighted L2 norm. */
Real share_of_injections_error(const Field *field);
/* By how much the projection must move on average, to have the old mass. */
Real forced_shift(const Field *field);
Real stray_of(const Field *field);
Real injection_error(const Field *field);
Real overshoot(const Field *field, double lower, double upper);

/* The field is the dense projection and has its mass. */
#define EXPECT_PROJECTION(field)                                                        \
  do {                                                                                  \
    EXPECT_BELOW("distance from the projection", projection_error(field), TIGHT_ERROR); \
    EXPECT_MASS(field);                                                                 \
  } while (0)
/* For weights that change: it is the projection but for the mass that this has displaced. */
#define EXPECT_PROJECTION_BUT_DISPLACED_MASS(field)                  \
  do {                                                               \
    EXPECT_BELOW("stray from the projection", stray_of(field), 1.5); \
    EXPECT_MASS(field);                                              \
  } while (0)
#define EXPECT_MASS(field) EXPECT_BELOW("drift", drift(field), ROUND_OFF)

/* Every rank got `expected` and one message, which has each of the `words`, whatever their case.
 * Words are separated by spaces, and alternatives by bars. Collective over the world. */
#define EXPECT_REFUSAL(context, status, expected, words) \
  expect_refusal(context, status, expected, words, __FILE__, __LINE__)
void expect_refusal(const octkeep_context *context, octkeep_status status, octkeep_status expected,
                    const char *words, const char *file, int line);

/* The rank that a test gives its fault to. */
bool is_culprit(void);

#endif
