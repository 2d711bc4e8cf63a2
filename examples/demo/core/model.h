/* What a case gives the core. The core owns the mesh and the fields, and for each step it calls
 * `advance`, `mark`, adapts and transfers, and calls `energy` and `measure` for the history.
 *
 * The fields and the step number are a run's whole state: that is what a checkpoint holds. All
 * callbacks are collective. They report a failure with SETERRQ on the mesh's communicator, which
 * ends the run with that one line and keeps the history. */
#ifndef DEMO_MODEL_H
#define DEMO_MODEL_H

#include "core/mesh.h"

enum { MAX_FIELDS = 16, MAX_COLUMNS = 8 };

typedef struct {
  int bulk_level;
  int interface_level;
  int degree;
  double time_step; /* in a case's table, 0 leaves it to the model's `time_step` */
  double end_time;
  double band; /* the half-width of the range of phi that is kept at the interface level */
} Resolution;

typedef struct Case Case;

typedef struct {
  const Case *problem;
  Resolution resolution;
  uint64_t seed;
  int step; /* steps completed; the time is step * resolution.time_step */
  Mesh mesh;
  double *fields[MAX_FIELDS]; /* may be swapped with each other, to rotate time levels */
  void *cache;                /* the model's own, for what depends on the mesh; see `release` */
} Simulation;

typedef struct {
  const char *name;
  PetscBool conserved; /* follows --transfer; any other field is injected */
  PetscBool shown;     /* goes into the VTK files */
} FieldInfo;

typedef struct {
  /* Both lists end at the first NULL name. Field 0 gives the history's `mass`. */
  FieldInfo fields[MAX_FIELDS];
  const char *columns[MAX_COLUMNS];
  int max_degree;        /* 0 for the element's own limit */
  PetscBool starts_fine; /* uniformly at the interface level; otherwise refined up from the bulk */

  /* Optional: the default time step at these levels and this degree. */
  double (*time_step)(const Case *problem, const Resolution *resolution);
  /* Fills the fields, which are zero, at time 0; once for each mesh on the way up. */
  PetscErrorCode (*initialize)(Simulation *simulation);
  /* Moves the fields from `step` to `step` + 1. */
  PetscErrorCode (*advance)(Simulation *simulation);
  /* One wish for each cell. The core keeps to the two levels and to 2:1 balance. */
  PetscErrorCode (*mark)(const Simulation *simulation, Mark *marks);
  PetscErrorCode (*energy)(const Simulation *simulation, double *energy);
  /* Optional: the values of `columns`, the same on every rank. */
  PetscErrorCode (*measure)(const Simulation *simulation, double *values);
  /* Frees `cache`, if it is not NULL, before the mesh goes. The core then sets it to NULL. */
  PetscErrorCode (*release)(Simulation *simulation);
} Model;

struct Case {
  const char *name;
  const char *summary; /* a line for --help */
  const Model *model;
  const void *parameters; /* the model's own */
  Domain domain;
  Resolution standard;
  Resolution paper;
};

/* In cases.c: every case, in the order of --help, and then NULL. */
extern const Case *const all_cases[];

/* The paper's rule: refine where `field` comes within the band around `centre`, else coarsen. */
void mark_band(const Simulation *simulation, const double *field, double centre, Mark *marks);

#endif
