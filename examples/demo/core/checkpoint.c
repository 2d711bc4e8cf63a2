#include "core/checkpoint.h"

#include "core/files.h"
#include "core/hash.h"

enum { FORMAT_VERSION = 1 };
static const char MAGIC[12] = "octkeep-demo";

/* The file is this, the leaves, and each field at the listed nodes of each cell. The header and
 * each of the other sections is followed by its checksum. */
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

_Static_assert(sizeof(Header) == 112 && sizeof(octkeep_leaf) == 20, "format 1 has no padding");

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

static void write_section(SharedFile *file, const void *data, size_t bytes) {
  const uint64_t sum = checksum(file->comm, data, bytes);
  shared_write(file, data, bytes);
  shared_write(file, &sum, file->rank == 0 ? sizeof sum : 0);
}

static PetscErrorCode check_intact(const SharedFile *file, int intact) {
  PetscCheck(intact, file->comm, PETSC_ERR_USER,
             "\"%s\" is damaged. Restore a copy of it, or start again without --resume.",
             file->path);
  return 0;
}

static PetscErrorCode verify_section(SharedFile *file, const void *data, size_t bytes) {
  uint64_t stored = 0;
  shared_read(file, &stored, file->rank == 0 ? sizeof stored : 0);
  PetscCall(shared_check(file));
  PetscCallMPI(MPI_Bcast(&stored, 1, MPI_UINT64_T, 0, file->comm));
  return check_intact(file, stored == checksum(file->comm, data, bytes));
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
  memcpy(header.magic, MAGIC, sizeof MAGIC);
  (void)snprintf(header.name, sizeof header.name, "%s", settings->problem->name);
  return header;
}

PetscErrorCode checkpoint_write(const Run *run, const char *folder) {
  const Mesh *mesh = &run->simulation.mesh;
  const Header header = describe_run(run);
  const size_t count = (size_t)mesh->cell_count * (size_t)run->element.nodes;
  SharedFile file;
  octkeep_leaf *leaves = NULL;
  double *values = NULL;
  PetscCall(shared_open(mesh->comm, folder, CHECKPOINT_NAME, PETSC_TRUE, &file));
  PetscCall(PetscMalloc2(mesh->cell_count, &leaves, count, &values));
  write_section(&file, &header, file.rank == 0 ? sizeof header : 0);
  run->forest->methods->leaves(run->forest, leaves);
  write_section(&file, leaves, (size_t)mesh->cell_count * sizeof *leaves);
  for (int field = 0; field < run->field_count; ++field) {
    for (size_t i = 0; i < count; ++i) {
      values[i] = run->simulation.fields[field][mesh->cell_nodes[i]];
    }
    write_section(&file, values, count * sizeof *values);
  }
  PetscCall(PetscFree2(leaves, values));
  return shared_close(&file);
}

static PetscErrorCode open_checkpoint(MPI_Comm comm, const char *folder, SharedFile *file,
                                      Header *header) {
  *header = (Header){0};
  PetscCall(shared_open(comm, folder, CHECKPOINT_NAME, PETSC_FALSE, file));
  const size_t bytes = file->rank == 0 ? sizeof *header : 0;
  shared_read(file, header, bytes);
  PetscCallMPI(MPI_Bcast(header, sizeof *header, MPI_BYTE, 0, comm));
  PetscCheck(memcmp(header->magic, MAGIC, sizeof MAGIC) == 0, comm, PETSC_ERR_USER,
             "\"%s\" is not a checkpoint of octkeep-demo.", file->path);
  PetscCheck(header->version == FORMAT_VERSION, comm, PETSC_ERR_USER,
             "\"%s\" has checkpoint format %u, and this release reads format %d. Resume it with "
             "the release that wrote it, on a machine of the same byte order.",
             file->path, header->version, FORMAT_VERSION);
  return verify_section(file, header, bytes);
}

PetscErrorCode checkpoint_read_settings(MPI_Comm comm, const char *folder, Settings *settings) {
  SharedFile file;
  Header header;
  PetscCall(open_checkpoint(comm, folder, &file, &header));
  PetscCheck(strncmp(header.name, settings->problem->name, sizeof header.name) == 0, comm,
             PETSC_ERR_USER, "\"%s\" is of the case %.32s, not %s.", file.path, header.name,
             settings->problem->name);
  settings->resolution = (Resolution){
      .bulk_level = header.bulk_level,
      .interface_level = header.interface_level,
      .degree = header.degree,
      .time_step = header.time_step,
      .end_time = header.last_step * header.time_step,
      .band = header.band,
  };
  settings->seed = header.seed;
  settings->scheme = header.scheme;
  settings->last_step = header.last_step;
  return shared_close(&file);
}

static PetscErrorCode read_forest(SharedFile *file, const Header *header, Run *run) {
  int ranks = 0;
  PetscCallMPI(MPI_Comm_size(file->comm, &ranks));
  PetscCall(check_intact(file, header->cell_count > 0 && header->cell_count / ranks < INT_MAX));
  const int count = (int)(header->cell_count / ranks + (file->rank < header->cell_count % ranks));
  const size_t bytes = (size_t)count * sizeof(octkeep_leaf);
  const Domain *domain = &run->settings.problem->domain;
  octkeep_leaf *leaves = NULL;
  PetscCall(PetscMalloc1(count, &leaves));
  shared_read(file, leaves, bytes);
  PetscCall(verify_section(file, leaves, bytes));
  run->forest =
      forest_methods(domain->dimension)->restore(file->comm, domain, header->degree, leaves, count);
  PetscCall(PetscFree(leaves));
  return check_intact(file, run->forest != NULL);
}

PetscErrorCode checkpoint_read(MPI_Comm comm, const char *folder, Run *run) {
  SharedFile file;
  Header header;
  PetscCall(open_checkpoint(comm, folder, &file, &header));
  PetscCall(check_intact(&file, header.field_count == run->field_count &&
                                    header.cell_nodes == run->element.nodes && header.step >= 0));
  PetscCheck(header.step <= run->settings.last_step, comm, PETSC_ERR_USER,
             "\"%s\" is at step %d already, past the last step, %d. --steps counts from time 0.",
             file.path, header.step, run->settings.last_step);
  PetscCall(read_forest(&file, &header, run));
  PetscCall(run_renew_mesh(run));
  const Mesh *mesh = &run->simulation.mesh;
  const size_t count = (size_t)mesh->cell_count * (size_t)run->element.nodes;
  double *values = NULL;
  PetscCall(PetscMalloc1(count, &values));
  for (int field = 0; field < run->field_count; ++field) {
    shared_read(&file, values, count * sizeof *values);
    PetscCall(verify_section(&file, values, count * sizeof *values));
    for (size_t i = 0; i < count; ++i) {
      run->simulation.fields[field][mesh->cell_nodes[i]] = values[i];
    }
  }
  run->simulation.step = header.step;
  PetscCall(PetscFree(values));
  return shared_close(&file);
}
