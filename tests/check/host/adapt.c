#include "host.h"

void refine(Host *host, Marks marks) {
  host->forest.marks = marks;
  host->calls->refine(&host->forest);
}

void coarsen(Host *host, Marks marks) {
  host->forest.marks = marks;
  host->calls->coarsen(&host->forest);
}

void balance(Host *host) { host->calls->balance(&host->forest); }

static uint64_t draw(Host *host) { return mix(host->setup.seed, host->draws++); }

void partition(Host *host, Partition kind) {
  int size = 0;
  MPI_Comm_size(host->forest.comm, &size);
  int *starts = NEW(int, size + 1);
  int32_t *counts = NEW(int32_t, size);
  const uint64_t seed = draw(host);
  host->calls->starts(&host->forest, starts);
  int left = starts[size];
  for (int rank = 0; kind == RANDOM && rank < size - 1; rank++) {
    counts[rank] = pick(seed, size + rank, 6) ? pick(seed, rank, left + 1) : 0;
    left -= counts[rank];
  }
  counts[kind == ON_FIRST ? 0 : size - 1] = left;
  host->calls->partition(&host->forest, kind == EVEN ? NULL : counts);
}

/* The first cell is always split, or merged, so that even a tiny forest changes. */
static Region first_cell(const Host *host, int level) {
  const Point centre = leaf_centre(&host->setup.domain, &(octkeep_leaf){.level = level});
  Region region;
  for (int a = 0; a < 3; a++) {
    region.low[a] = (double)centre.x[a] - 1e-9;
    region.high[a] = (double)centre.x[a] + 1e-9;
  }
  return region;
}

void leave_alone(Host *host) { (void)host; }

void roughen(Host *host) {
  refine(host, (Marks){.chance = 0.3, .seed = draw(host)});
  refine(host, (Marks){.region = first_cell(host, host->setup.level)});
  balance(host);
  partition(host, RANDOM);
}

void coarsen_some(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.chance = 0.6, .seed = draw(host)});
  partition(host, EVEN);
  coarsen(host, (Marks){.region = first_cell(host, host->setup.level)});
  balance(host);
}

void coarsen_all(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.chance = 1});
  balance(host);
}

void merge_the_first_tree(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {.high = {1}}});
}

void adapt_randomly(Host *host) {
  partition(host, RANDOM);
  refine(host, (Marks){.chance = 0.15, .seed = draw(host), .level = host->setup.level + 1});
  coarsen_some(host);
  partition(host, RANDOM);
}

Host *rough_host(Setup setup) {
  Host *host = host_new(setup);
  roughen(host);
  return host;
}
