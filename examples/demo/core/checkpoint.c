#include "core/checkpoint.h"

#include "core/folder.h"
#include "core/hash.h"

enum { FORMAT_VERSION = 2 };
static const char MAGIC[] = "octkeep-demo";

/* The file is this, the Extension, the tuning, the leaves, each field at the listed nodes of each
 * cell, and the history. Each of these sections is followed by its checksum. */
typedef struct {
  char magic[12];
  uint32_t version;
  char name[32];
  int32_t bulk_level, interface_level, degree, scheme;
  int32_t step, last_step, field_count, cell_nodes;
  double time_step, band;
  uint64_t seed;
  int64_t cell_count;
} Header;

/* Format 1 has neither this, nor the two sections whose sizes it gives. */
typedef struct {
  int32_t checkpoint_every, vtk_every, tuning_bytes, rows, columns;
} Extension;

struct Checkpoint {
  SharedFile file;
  Header header;
  Extension extension;
};

_Static_assert(sizeof(Header) == 112 && sizeof(octkeep_leaf) == 20, "the format has no padding");

/* A sum over the section's 4-byte words, each hashed with its place, so ranks may split it
 * anywhere. */
static uint64_t checksum(MPI_Comm comm, const void *data, size_t bytes) {
  const uint64_t count = bytes / 4;
  uint64_t end = 0;
  uint64_t sum = 0;
  MPI_Scan(&count, &end, 1, MPI_UINT64_T, MPI_SUM, comm);
  for (uint64_t i = 0; i < count; ++i) {
    uint32_t word = 0;
    memcpy(&word, (const char *)data + 4 * i, 4);
    sum += hash_mix((end - count + i) << 32, word);
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, comm);
  return sum;
}

static PetscErrorCode check_intact(const SharedFile *file, bool intact) {
  return fail_together(
      file->comm, !intact,
      "\"%.800s\" is damaged. Restore a copy of it, or start again with --overwrite.", file->path);
}

/* The move_ functions write or read, as the file's mode says, so the format is stated once. */
static PetscErrorCode move_section(SharedFile *file, void *data, size_t bytes) {
  shared_move(file, data, bytes);
  const uint64_t sum = checksum(file->comm, data, bytes);
  uint64_t stored = sum;
  shared_move(file, &stored, file->first ? sizeof stored : 0);
  PetscCall(shared_check(file));
  return check_intact(file, stored == sum);
}

/* A section that is the first rank's, and that every rank gets. */
static PetscErrorCode move_common(SharedFile *file, void *data, int bytes) {
  PetscCall(move_section(file, data, file->first ? (size_t)bytes : 0));
  PetscCallMPI(MPI_Bcast(data, bytes, MPI_BYTE, 0, file->comm));
  return 0;
}

static PetscErrorCode move_extension(SharedFile *file, Extension *extension, Tuning *tuning) {
  PetscCall(move_common(file, extension, sizeof *extension));
  PetscCall(check_intact(file, (size_t)extension->tuning_bytes < sizeof tuning->text));
  return move_common(file, tuning->text, extension->tuning_bytes);
}

static PetscErrorCode move_fields(SharedFile *file, const Run *run) {
  const Mesh *mesh = &run->simulation.mesh;
  const size_t count = (size_t)mesh->cell_count * (size_t)run->element.nodes;
  double *values = NULL;
  PetscCall(PetscMalloc1(count, &values));
  for (int field = 0; field < run->field_count; ++field) {
    for (size_t i = 0; i < count; ++i) {
      values[i] = run->simulation.fields[field][mesh->cell_nodes[i]];
    }
    PetscCall(move_section(file, values, count * sizeof *values));
    for (size_t i = 0; i < count; ++i) {
      run->simulation.fields[field][mesh->cell_nodes[i]] = values[i];
    }
  }
  return PetscFree(values);
}

static PetscErrorCode move_history(SharedFile *file, const Extension *extension, History *history) {
  PetscCall(check_intact(file, extension->rows > 0 && extension->columns == history->width));
  PetscCall(file->first ? history_resize(history, extension->rows) : 0);
  return move_section(file, history->rows, history_bytes(history));
}

static Header describe_run(const Run *run) {
  const Settings *settings = &run->settings;
  Header header = {
      .version = FORMAT_VERSION,
      .bulk_level = settings->resolution.bulk_level,
      .interface_level = settings->resolution.interface_level,
      .degree = settings->resolution.degree,
      .scheme = settings->scheme,
      .step = run->simulation.step,
      .last_step = settings->last_step,
      .field_count = run->field_count,
      .cell_nodes = run->element.nodes,
      .time_step = settings->resolution.time_step,
      .band = settings->resolution.band,
      .seed = settings->seed,
      .cell_count = run->simulation.mesh.global_cell_count,
  };
  memcpy(header.magic, MAGIC, sizeof header.magic);
  (void)snprintf(header.name, sizeof header.name, "%s", settings->problem->name);
  return header;
}

PetscErrorCode checkpoint_write(const Run *run, const Output *output, History *history) {
  const Mesh *mesh = &run->simulation.mesh;
  Header header = describe_run(run);
  Tuning tuning = run->settings.tuning;
  Extension extension = {output->checkpoint_every, output->vtk_every,
                         (int32_t)(tuning.size + 3) / 4 * 4, history->count, history->width};
  SharedFile file;
  octkeep_leaf *leaves = NULL;
  PetscCall(shared_open(mesh->comm, output->folder, CHECKPOINT_NAME, FILE_REPLACE, &file));
  PetscCall(move_common(&file, &header, sizeof header));
  PetscCall(move_extension(&file, &extension, &tuning));
  PetscCall(PetscMalloc1(mesh->cell_count, &leaves));
  run->forest->methods->leaves(run->forest, leaves);
  PetscCall(move_section(&file, leaves, (size_t)mesh->cell_count * sizeof *leaves));
  PetscCall(PetscFree(leaves));
  PetscCall(move_fields(&file, run));
  PetscCall(move_history(&file, &extension, history));
  return shared_close(&file);
}

/* What the file is comes before its checksum, which another format may define otherwise. */
static PetscErrorCode read_header(SharedFile *file, Header *header) {
  shared_move(file, header, file->first ? offsetof(Header, name) : 0);
  file->offset = 0;
  PetscCall(fail_together(file->comm,
                          file->first && memcmp(header->magic, MAGIC, sizeof header->magic) != 0,
                          "\"%.800s\" is not a checkpoint of octkeep-demo.", file->path));
  PetscCall(fail_together(
      file->comm, file->first && (header->version < 1 || header->version > FORMAT_VERSION),
      "\"%.800s\" has checkpoint format %u, and this release reads 1 to %d. Resume it with "
      "the release that wrote it, on a machine of the same byte order.",
      file->path, header->version, FORMAT_VERSION));
  return move_common(file, header, sizeof *header);
}

PetscErrorCode checkpoint_open(MPI_Comm comm, Settings *settings, Output *output) {
  PetscCall(PetscNew(&output->resumed));
  SharedFile *file = &output->resumed->file;
  Header *header = &output->resumed->header;
  Extension *extension = &output->resumed->extension;
  PetscCall(shared_open(comm, output->folder, CHECKPOINT_NAME, FILE_READ, file));
  PetscCall(read_header(file, header));
  PetscCheck(strncmp(header->name, settings->problem->name, sizeof header->name) == 0, comm,
             PETSC_ERR_USER, "\"%s\" is of the case %.32s, not %s.", file->path, header->name,
             settings->problem->name);
  settings->resolution = (Resolution){
      .bulk_level = header->bulk_level,
      .interface_level = header->interface_level,
      .degree = header->degree,
      .time_step = header->time_step,
      .end_time = header->last_step * header->time_step,
      .band = header->band,
  };
  settings->seed = header->seed;
  settings->scheme = header->scheme;
  settings->last_step = header->last_step;
  output->format = (int)header->version;
  if (header->version > 1) {
    PetscCall(move_extension(file, extension, &settings->tuning));
    output->checkpoint_every = extension->checkpoint_every;
    output->vtk_every = extension->vtk_every;
  }
  return 0;
}

static PetscErrorCode read_forest(SharedFile *file, const Header *header, Run *run) {
  PetscCall(check_intact(file, header->cell_count > 0 && header->cell_count < PETSC_MAX_INT));
  PetscInt count = PETSC_DECIDE;
  PetscCall(PetscSplitOwnership(file->comm, &count, &(PetscInt){(PetscInt)header->cell_count}));
  const Domain *domain = &run->settings.problem->domain;
  octkeep_leaf *leaves = NULL;
  PetscCall(PetscMalloc1(count, &leaves));
  PetscCall(move_section(file, leaves, (size_t)count * sizeof *leaves));
  run->forest = forest_methods(domain->dimension)
                    ->restore(file->comm, domain, header->degree, leaves, (int)count);
  PetscCall(PetscFree(leaves));
  return check_intact(file, run->forest != NULL);
}

PetscErrorCode checkpoint_read(Checkpoint *checkpoint, Run *run, History *history) {
  SharedFile *file = &checkpoint->file;
  const Header *header = &checkpoint->header;
  PetscCall(check_intact(file, header->field_count == run->field_count &&
                                   header->cell_nodes == run->element.nodes && header->step >= 0));
  PetscCheck(header->step <= run->settings.last_step, file->comm, PETSC_ERR_USER,
             "\"%s\" is at step %d already, past the last step, %d. --steps counts from time 0.",
             file->path, header->step, run->settings.last_step);
  run->simulation.step = header->step;
  PetscCall(read_forest(file, header, run));
  PetscCall(run_renew_mesh(run));
  PetscCall(move_fields(file, run));
  PetscCall(header->version > 1 ? move_history(file, &checkpoint->extension, history) : 0);
  PetscCall(shared_close(file));
  return PetscFree(checkpoint);
}
