#include "core/adapt.h"

#include <octkeep/loader.h>

#include "core/marks.h"

PetscErrorCode adapt_load_plugin(MPI_Comm comm, Run *run) {
  char why[2 * PATH_SIZE] = "";
  run->api = octkeep_load(NULL, why, sizeof why);
  PetscCall(fail_together(comm, !run->api, "%s", why));
  const octkeep_options options = {.size = sizeof options, .communicator = MPI_Comm_c2f(comm)};
  const octkeep_status status = run->api->create(&options, &run->context);
  PetscCheck(status == OCTKEEP_OK, comm, PETSC_ERR_USER, "%s", run->api->message(NULL));
  return 0;
}

/* Calls `begin` or `finish`, which take the same arguments. */
static PetscErrorCode call_plugin(const Run *run, PetscBool begin, double *seconds) {
  octkeep_mesh mesh;
  octkeep_space space;
  octkeep_field fields[MAX_FIELDS];
  run->forest->methods->describe(run->forest, &mesh, &space);
  for (int i = 0; i < run->field_count; ++i) {
    const FieldInfo *info = &run->settings.problem->model->fields[i];
    fields[i] = (octkeep_field){
        .size = sizeof(octkeep_field),
        .name = info->name,
        .space = &space,
        .values = run->simulation.fields[i],
        .scheme = info->conserved ? run->settings.scheme : OCTKEEP_SCHEME_INJECTION,
        /* OCTKEEP_BOUNDS is meant for the conserved fields. */
        .bounds = info->conserved ? OCTKEEP_BOUNDS_DEFAULT : OCTKEEP_BOUNDS_NONE,
    };
  }
  const double start = MPI_Wtime();
  const octkeep_status status = (begin ? run->api->begin : run->api->finish)(
      run->context, &mesh, fields, (size_t)run->field_count);
  *seconds += MPI_Wtime() - start;
  PetscCheck(status == OCTKEEP_OK, run->forest->comm, PETSC_ERR_USER, "%s",
             run->api->message(run->context));
  return 0;
}

static PetscErrorCode transfer(Run *run, const Mark *marks, double *seconds) {
  PetscCall(call_plugin(run, PETSC_TRUE, seconds));
  *seconds += run->forest->methods->adapt(run->forest, marks, run->api);
  PetscCall(run_renew_mesh(run));
  return call_plugin(run, PETSC_FALSE, seconds);
}

/* Refining leaves the field as it is, so the change of energy is that of the coarsening. */
PetscErrorCode adapt_step(Run *run, Adaptation *result) {
  const Model *model = run->settings.problem->model;
  Marks marks;
  double before = 0;
  *result = (Adaptation){0};
  PetscCall(marks_create(&run->simulation, run->forest, &marks));
  if (marks.merges) {
    PetscCall(model->energy(&run->simulation, &before));
  }
  if (marks.merges || marks.splits) {
    PetscCall(transfer(run, marks.cells, &result->transfer_seconds));
  }
  PetscCall(model->energy(&run->simulation, &result->energy));
  result->energy_jump = marks.merges ? fabs(result->energy - before) : 0;
  return PetscFree(marks.cells);
}

PetscErrorCode adapt_start(MPI_Comm comm, Run *run) {
  const Case *problem = run->settings.problem;
  const Resolution *resolution = &run->settings.resolution;
  const ForestMethods *methods = forest_methods(problem->domain.dimension);
  int level = problem->model->starts_fine ? resolution->interface_level : resolution->bulk_level;
  run->forest = methods->create(comm, &problem->domain, resolution->degree, level);
  for (;; ++level) {
    PetscCall(run_renew_mesh(run));
    PetscCall(problem->model->initialize(&run->simulation));
    if (level == resolution->interface_level) {
      return 0;
    }
    Marks marks;
    PetscCall(marks_create(&run->simulation, run->forest, &marks));
    methods->adapt(run->forest, marks.cells, NULL);
    PetscCall(PetscFree(marks.cells));
  }
}
