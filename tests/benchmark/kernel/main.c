/* Times the cell loop of the mass operator on a uniform mesh, for each instruction set, against
 * the machine's memory bandwidth and arithmetic peak. */
#include <stdio.h>
#include <stdlib.h>

#include "basis/block.h"
#include "machine.h"

/* Nodes along a side of the mesh, less one: about two million DoFs. */
#define SIDE(dim) ((dim) == 2 ? 1536 : 128)

typedef struct {
  const Kernel *kernel;
  CellList cells;
  BlockList blocks; /* in the place of the cells, if it has a Block */
  Workspace work;
  double *x, *y;
} Workload;

static void apply(void *data) {
  const Workload *load = data;
  if (load->blocks.block) {
    load->kernel->blocks(&load->blocks, load->work, load->x, load->y);
  } else {
    load->kernel->cells(&load->cells, load->work, load->x, load->y);
  }
}

/* Tiles of m nodes a side in lexicographic order: a block's outer nodes, or all a cell's. */
static int32_t *number_tiles(Pool *pool, size_t dim, size_t m, const Block *block) {
  const size_t row = SIDE(dim) + 1;
  const size_t across = SIDE(dim) / (m - 1);
  const size_t size = block ? block->outer_count : tensor_size(dim, m);
  int32_t *dofs = TAKE(pool, int32_t, tensor_size(dim, across) * size);
  for (size_t tile = 0; dofs && tile < tensor_size(dim, across); ++tile) {
    const size_t corner =
        (m - 1) * (tile % across + row * (tile / across % across + row * (tile / across / across)));
    for (size_t node = 0; node < size; ++node) {
      const size_t i = block ? block->places[node] : node;
      dofs[tile * size + node] = (int32_t)(corner + i % m + row * (i / m % m + row * (i / m / m)));
    }
  }
  return dofs;
}

/* The time of one application in seconds, or NaN if there is no memory. */
static double time_tiles(Heap *heap, const Kernel *kernel, const Basis *basis, const Block *block) {
  Pool pool = {heap, NULL};
  const size_t dim = basis->dim;
  const size_t m = block ? block->lines[0]->m : basis->n;
  const size_t count = tensor_size(dim, SIDE(dim) / (m - 1));
  const size_t dof_count = tensor_size(dim, SIDE(dim) + 1);
  double *factors = TAKE(&pool, double, count);
  const int32_t *dofs = number_tiles(&pool, dim, m, block);
  Workload load = {.kernel = kernel,
                   .cells = {dim, basis->n, 0, count, dofs, factors, basis->mass},
                   .blocks = {block, count, dofs, NULL, factors}};
  const size_t items =
      block ? blocks_scratch_items(&load.blocks) : cells_scratch_items(&load.cells);
  load.work = (Workspace){1, TAKE(&pool, double, kernel_scratch_size(kernel, items, 1))};
  load.x = TAKE(&pool, double, dof_count);
  load.y = TAKE_ZEROED(&pool, double, dof_count);
  for (size_t i = 0; load.y && i < count; ++i) factors[i] = 1;
  for (size_t i = 0; load.y && i < dof_count; ++i) load.x[i] = (double)(i % 7);
  const double seconds = load.y ? best_time(apply, &load) : NAN;
  pool_empty(&pool);
  return seconds;
}

static void run_element(Heap *heap, const Kernel *kernel, size_t dim, size_t degree,
                        double bandwidth, double peak) {
  Pool pool = {heap, NULL};
  const Basis *basis = basis_create_lobatto(&pool, dim, degree);
  const Line *line = basis ? line_create(&pool, basis, 2) : NULL;
  const Block *block = line ? block_create(&pool, dim, (const Line *[]){line, line, line}) : NULL;
  if (block) {
    const double cells = (double)tensor_size(dim, SIDE(dim) / degree);
    const double seconds = time_tiles(heap, kernel, basis, NULL) / cells;
    const double size = (double)basis->size;
    /* The sweeps, the scaling and the scatter; the indices, the volume, x once and y twice. */
    const double flops = size * (double)(dim * (2 * basis->n - 1) + 2);
    const double bytes = 4 * size + 8 + 24 * (double)tensor_size(dim, degree);
    printf("  %zud-q%zu %9.1f %8.0f%% %10.0f%% %13.1f\n", dim, degree, 1e9 * seconds,
           100 * flops / seconds / peak, 100 * bytes / seconds / bandwidth,
           1e9 * time_tiles(heap, kernel, basis, block) / cells);
  }
  pool_empty(&pool);
}

static void *allocate(void *user, size_t bytes) { return (void)user, malloc(bytes); }
static void release(void *user, void *block) { (void)user, free(block); }

int main(void) {
  Ranks ranks = {.size = 1};
  Heap heap = {.ranks = &ranks, .allocate = allocate, .release = release};
  const double bandwidth = measure_bandwidth();
  printf("One core: %.1f GB/s from memory.\n", 1e-9 * bandwidth);
  for (KernelChoice choice = KERNEL_AVX512; choice <= KERNEL_REFERENCE; ++choice) {
    const Kernel *kernel = kernel_select(choice);
    if (!kernel) continue;
    const double peak = measure_peak(kernel);
    printf("%s: peak %.1f GFLOP/s\n", kernel->name, 1e-9 * peak);
    printf("        ns a cell   of peak   of bandwidth   ns a cell in blocks 4 cells wide\n");
    for (size_t dim = 2; dim <= 3; ++dim)
      for (size_t degree = 1; degree <= 4; degree *= 2)
        run_element(&heap, kernel, dim, degree, bandwidth, peak);
  }
  if (failed(&ranks)) (void)fprintf(stderr, "%s\n", ranks.message);
  return failed(&ranks);
}
