/* The test host. It adapts a real forest, hands the plugin each rank's share through the ABI, and
 * gathers the result, so that every rank can judge the whole field. */
#ifndef CHECK_HOST_H
#define CHECK_HOST_H

#include "scratch.h"
#include "verdict.h"
#include "view.h"

enum { MAX_HOST_FIELDS = 8 };

/* What mass may change by, relative to the integral of |u|. */
#define ROUND_OFF 1e-14
/* A tolerance for the solve, and how near the exact projection it must bring a field. */
#define TIGHT 1e-13
#define TIGHT_ERROR 1e-10

extern const octkeep_api *api;

typedef enum {
  EVEN,     /* with families kept whole */
  RANDOM,   /* cut anywhere, now and then with an empty rank */
  ON_FIRST, /* every cell on one rank */
  ON_LAST
} Partition;

typedef struct {
  Domain domain;
  int level;
  uint64_t seed;
  Way way;
  Numbering numbering;
  bool interleaved;        /* fields on one space share one array */
  bool general;            /* one call of `correct`, in place of `begin` and `finish` */
  bool by_shape;           /* use the shape function even where corners would do */
  const MPI_Comm *comm;    /* default: the world */
  octkeep_options options; /* the host fills in `size` and `communicator` */
} Setup;

typedef struct Field {
  Element element;
  Formula formula;        /* the first values; default: noise */
  octkeep_field settings; /* the host fills in `size`, `space`, `values` and `stride` */
  Measure measure;        /* of its mass; the host fills in `density` */
  const struct Field *density;
  Solution old, new;
} Field;

/* The arguments of one call, which a test may change before it is made. */
typedef struct {
  const Mesh *whole;
  Share share;
  octkeep_mesh mesh;
  octkeep_leaf *leaves;
  double *tree_corners;
  const Space *spaces[MAX_HOST_FIELDS];
  View *views[MAX_HOST_FIELDS];
  octkeep_field fields[MAX_HOST_FIELDS];
  size_t field_count;
} Call;

typedef struct {
  Setup setup;
  Forest forest;
  const ForestCalls *calls;
  const Mesh *given; /* with BY_LEAVES, a mesh to use in place of the forest's */
  octkeep_context *context;
  int field_count;
  Field fields[MAX_HOST_FIELDS];
  Call before, after;
  struct General *general; /* with setup.general, after describe_new */
  uint64_t draws;
} Host;

void host_start(void);
Host *host_new(Setup setup);
Field *host_add(Host *host, Element element, Formula formula);
octkeep_options host_options(const Host *host);

/* ---- Adaptation ---- */

void refine(Host *host, Marks marks);
void coarsen(Host *host, Marks marks); /* only families that lie on one rank */
void balance(Host *host);
void partition(Host *host, Partition kind);

typedef void (*Adaptation)(Host *host);
void leave_alone(Host *host);
void roughen(Host *host);              /* refines at random, and balances */
void coarsen_some(Host *host);         /* merges families at random, and balances */
void coarsen_all(Host *host);          /* merges every family once, and balances */
void merge_the_first_tree(Host *host); /* merges its families once */
void adapt_randomly(Host *host);       /* refines, merges and balances, with partitions all along */

/* A host whose forest has been roughened once. */
Host *rough_host(Setup setup);

/* ---- A transfer, whole or step by step ---- */

/* Ends the test unless every call succeeds. The result becomes the next transfer's old field. */
void transfer(Host *host, Adaptation adapt);
/* Returns the status of the first call that fails, and expects the arrays to be untouched then. */
octkeep_status attempt(Host *host, Adaptation adapt);

void describe_old(Host *host); /* also creates the context, from the environment as it is now */
octkeep_status call_begin(const Host *host);
void describe_new(Host *host);
octkeep_status call_finish(const Host *host);
/* Gathers the new fields, and expects that ghosts and constrained DoFs are up to date. */
void collect(Host *host);

void begin_and_adapt(Host *host, Adaptation adapt); /* up to and including describe_new */
void finish_and_collect(Host *host);
void require_ok(const Host *host, octkeep_status status);

/* A hash of the bits of all field arrays of a call. */
uint64_t fingerprint(const Call *call);
octkeep_report report_of(const Host *host, int field);
octkeep_profile profile_of(const Host *host);
int64_t sum_over_ranks(const Host *host, int64_t value);

#endif
