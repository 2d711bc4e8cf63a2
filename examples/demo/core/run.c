#include "core/run.h"

#include <inttypes.h>
#include <unistd.h>

#include "core/adapt.h"
#include "core/checkpoint.h"
#include "core/snapshot.h"

static const double SECONDS_BETWEEN_PROGRESS_LINES = 5;

static PetscErrorCode release_mesh(Run *run) {
  Simulation *simulation = &run->simulation;
  if (simulation->cache) {
    PetscCall(simulation->problem->model->release(simulation));
    simulation->cache = NULL;
  }
  for (int field = 0; field < run->field_count; ++field) {
    PetscCall(PetscFree(simulation->fields[field]));
  }
  return mesh_destroy(&simulation->mesh);
}

PetscErrorCode run_renew_mesh(Run *run) {
  Simulation *simulation = &run->simulation;
  PetscCall(release_mesh(run));
  PetscCall(mesh_create(run->forest, &run->element, &simulation->mesh));
  for (int field = 0; field < run->field_count; ++field) {
    PetscCall(PetscCalloc1(simulation->mesh.node_count, &simulation->fields[field]));
  }
  return 0;
}

PetscErrorCode run_create(MPI_Comm comm, const Settings *settings, Run *run) {
  const Case *problem = settings->problem;
  *run = (Run){
      .settings = *settings,
      .simulation = {.problem = problem,
                     .resolution = settings->resolution,
                     .seed = settings->seed},
  };
  while (run->field_count < MAX_FIELDS && problem->model->fields[run->field_count].name) {
    ++run->field_count;
  }
  PetscCall(adapt_load_plugin(comm, run));
  return element_create(problem->domain.dimension, settings->resolution.degree, &run->element);
}

PetscErrorCode run_destroy(Run *run) {
  PetscCall(release_mesh(run));
  run->api->destroy(run->context);
  run->forest->methods->destroy(run->forest);
  return element_destroy(&run->element);
}

/* For files that grow with the number of steps. Writing them at a fixed interval would take
 * quadratic time, so the interval doubles until its cells times its steps are as many. */
static bool is_due(const Simulation *simulation, int64_t every) {
  while (every > 0 && every * simulation->mesh.global_cell_count < simulation->step) {
    every *= 2;
  }
  return simulation->step == 0 || (every > 0 && simulation->step % every == 0);
}

static PetscErrorCode write_files(const Run *run, const Output *output, History *history) {
  const Simulation *simulation = &run->simulation;
  const int last_step = run->settings.last_step;
  const bool last = simulation->step == last_step;
  const int every = output->vtk_every < 0 ? PetscMax(1, (last_step + 9) / 10) : output->vtk_every;
  if (every > 0 && (last || simulation->step % every == 0)) {
    PetscCall(snapshot_write_vtk(run, output->folder));
    if (last || is_due(simulation, every)) {
      PetscCall(snapshot_write_series(simulation, output->folder, INT_MAX, FILE_REPLACE));
    }
  }
  const bool saves = last || is_due(simulation, output->checkpoint_every);
  return saves ? checkpoint_write(run, output, history) : 0;
}

/* A row for a state that no step of this run has led to. */
static PetscErrorCode record_state(const Run *run, History *history) {
  Adaptation none = {0};
  PetscCall(run->settings.problem->model->energy(&run->simulation, &none.energy));
  return history_record(history, &run->simulation, &none, 0);
}

static PetscErrorCode start_run(MPI_Comm comm, Run *run, const Output *output, History *history) {
  PetscCall(adapt_start(comm, run));
  PetscCall(record_state(run, history));
  PetscCall(history_open(history, output));
  return write_files(run, output, history);
}

/* A checkpoint of format 1 has no history. The settings decide the start, so even without
 * history.csv the first row comes back, and the drift still counts from time 0. */
static PetscErrorCode rebuild_history(MPI_Comm comm, const Run *run, History *history) {
  Run first;
  PetscCall(run_create(comm, &run->settings, &first));
  PetscCall(adapt_start(comm, &first));
  PetscCall(record_state(&first, history));
  PetscCall(run_destroy(&first));
  return run->simulation.step > 0 ? record_state(run, history) : 0;
}

static PetscErrorCode resume_run(MPI_Comm comm, Run *run, const Output *output, History *history) {
  PetscCall(checkpoint_read(output->resumed, run, history));
  PetscCall(output->format == 1 ? rebuild_history(comm, run, history) : 0);
  PetscCall(history_open(history, output));
  const int step = run->simulation.step;
  if (history->file && history->count <= step) {
    (void)fprintf(stderr,
                  "octkeep-demo: \"%s\" lacks %d of the %d steps up to the checkpoint. "
                  "The largest drift and the times leave them out.\n",
                  history->path, step + 1 - history->count, step);
  }
  /* Writing these two as the run would have left them sets aside any that a user has edited. */
  PetscCall(snapshot_write_table(&run->simulation, output->folder, FILE_RETIRE));
  PetscCall(snapshot_write_series(&run->simulation, output->folder, INT_MAX, FILE_RETIRE));
  return snapshot_write_series(&run->simulation, output->folder, step, FILE_REPLACE);
}

static PetscErrorCode take_step(Run *run, History *history) {
  const double start = MPI_Wtime();
  Adaptation adaptation;
  PetscCall(run->settings.problem->model->advance(&run->simulation));
  ++run->simulation.step;
  PetscCall(adapt_step(run, &adaptation));
  PetscCheck(isfinite(adaptation.energy), run->forest->comm, PETSC_ERR_NOT_CONVERGED,
             "the field has left the range in which its energy is defined. Try finer --levels, or "
             "OCTKEEP_BOUNDS=auto.");
  return history_record(history, &run->simulation, &adaptation, MPI_Wtime() - start);
}

static void show_progress(const Run *run, const History *history, double seconds_a_step) {
  const Simulation *simulation = &run->simulation;
  const long left = lround(seconds_a_step * (run->settings.last_step - simulation->step));
  (void)printf("step %d of %d, t = %.4g, %" PRId64 " cells, drift %.1e, %ld:%02ld:%02ld left\n",
               simulation->step, run->settings.last_step,
               simulation->step * simulation->resolution.time_step,
               simulation->mesh.global_cell_count, history->largest_drift, left / 3600,
               left / 60 % 60, left % 60);
  (void)fflush(stdout);
}

static PetscErrorCode march(Run *run, const Output *output, History *history) {
  const int first_step = run->simulation.step;
  int shown_step = first_step;
  double shown_at = MPI_Wtime();
  while (run->simulation.step < run->settings.last_step) {
    const int step = run->simulation.step;
    const PetscErrorCode error = take_step(run, history);
    if (error && history->file) {
      (void)fprintf(stderr, "octkeep-demo: \"%s\" holds the run up to step %d.\n", history->path,
                    step);
    }
    PetscCall(error);
    PetscCall(write_files(run, output, history));
    const double elapsed = MPI_Wtime() - shown_at;
    if (history->file && (shown_step == first_step || elapsed > SECONDS_BETWEEN_PROGRESS_LINES)) {
      show_progress(run, history, elapsed / (run->simulation.step - shown_step));
      shown_step = run->simulation.step;
      shown_at += elapsed;
    }
  }
  return 0;
}

PetscErrorCode run_case(MPI_Comm comm, const Settings *settings, const Output *output) {
  const Resolution *resolution = &settings->resolution;
  Run run;
  History history = history_create(comm, settings->problem->model);
  int lock = -1;
  PetscCall(run_create(comm, settings, &run));
  PetscCall(folder_claim(comm, output, &lock));
  PetscCall((output->resumed ? resume_run : start_run)(comm, &run, output, &history));
  PetscCall(PetscPrintf(comm, "%s: Q%d at levels %d:%d, steps %d to %d, into %s\n",
                        settings->problem->name, resolution->degree, resolution->bulk_level,
                        resolution->interface_level, run.simulation.step, settings->last_step,
                        output->folder));
  PetscCall(march(&run, output, &history));
  PetscCall(snapshot_write_table(&run.simulation, output->folder, FILE_REPLACE));
  PetscCall(history_close(&history));
  (void)(lock >= 0 && close(lock));
  PetscCall(PetscPrintf(comm, "Largest drift %.2e. Steps took %.2f s, transfers %.2f s of that.\n",
                        history.largest_drift, history.step_seconds, history.transfer_seconds));
  return run_destroy(&run);
}
