// A solver module on its own, against solver/backend.h. Usage: test-backend MODULE NAME
#include "solver/backend.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <new>
#include <string>
#include <vector>

#include "core/exchange.h"
#include "verdict.h"

namespace {

int rank, ranks;
const Backend *backend;
long allocations_to_failure;  // 0 for never
int synchronisations;

bool on_all(bool holds) {
  MPI_Allreduce(MPI_IN_PLACE, &holds, 1, MPI_C_BOOL, MPI_LAND, MPI_COMM_WORLD);
  return holds;
}

// The mass matrix of Q1 on a periodic line, with rows (1 4 1) / 6, for `width` fields. Field f is a
// step function of its own. The middle one of three ranks has no rows.
class Ring {
 public:
  explicit Ring(size_t width) : rows_(rank % 2 != 0 ? 0 : 101), width_(width) {
    const int last = (ranks - 1) / 2 * 2;
    next_.rank = rank == last ? 0 : rank + 2;
    previous_.rank = rank == 0 ? last : rank - 2;
    next_.count = previous_.count = rows_ > 0 ? 1 : 0;
    for (size_t i = 0; i < rows_ * width; ++i)
      exact_.push_back(static_cast<double>((i / width * (i % width + 2) + rank) % 7));
    b_ = x = exact_;
    multiply(this, exact_.data(), b_.data());
    problem = {MPI_COMM_WORLD, rows_, width, multiply, this, inverse_diagonal_.data(),
               1e-11,          {},    {},    100,      false};
    std::fill_n(problem.norm_weights, width, 1.0);
    std::fill_n(problem.sum_weights, width, 1.0);
  }

  SolveResult solve() { return backend->solve(&problem, b_.data(), x.data()); }

  double error() const {
    double sum = 0;
    for (size_t i = 0; i < x.size(); ++i) sum += std::abs(x[i] - exact_[i]);
    return sum;
  }

  void set_right_side(double value) { std::fill(b_.begin(), b_.end(), value); }

  LinearProblem problem{};
  std::vector<double> x;

 private:
  static void multiply(void *user, const double *in, double *out) {
    Ring &ring = *static_cast<Ring *>(user);
    const size_t width = ring.width_, length = ring.rows_ * width;
    double first[MAX_WIDTH], last[MAX_WIDTH], before[MAX_WIDTH], after[MAX_WIDTH];
    if (length > 0) std::copy_n(in, width, first), std::copy_n(in + length - width, width, last);
    exchange_items(MPI_COMM_WORLD, {1, &ring.next_, last}, {1, &ring.previous_, before}, width);
    exchange_items(MPI_COMM_WORLD, {1, &ring.previous_, first}, {1, &ring.next_, after}, width);
    for (size_t i = 0; i < length; ++i)
      out[i] = ((i < width ? before[i] : in[i - width]) + 4 * in[i] +
                (i + width < length ? in[i + width] : after[i % width])) /
               6;
  }

  size_t rows_, width_;
  Message next_{}, previous_{};
  std::vector<double> exact_, b_, inverse_diagonal_ = std::vector<double>(rows_, 1.5);
};

void test_solves() {
  for (size_t width = 1; width <= MAX_WIDTH; ++width) {
    Ring ring(width);
    const SolveResult result = ring.solve();
    // The condition number is 3, so the error falls by 2 - sqrt 3 an iteration.
    expect(result.end == SOLVE_CONVERGED && result.residual <= 2e-11 && result.iterations <= 26 &&
               ring.error() < 1e-8,
           "a solve gives the known solution at CG's rate");
  }
  Ring ring(2);
  ring.problem.max_iterations = 12;
  const SolveResult first = ring.solve();
  expect(first.end == SOLVE_EXHAUSTED && first.iterations == 12 && first.residual > 1e-9,
         "a solve stops at its most iterations");
  ring.problem.max_iterations = 16, ring.problem.resumes = true;
  expect(ring.solve().end == SOLVE_CONVERGED && ring.error() < 1e-8, "it resumes where it stopped");

  ring.problem.resumes = false;
  ring.set_right_side(0);
  expect(ring.solve().end == SOLVE_CONVERGED &&
             std::all_of(ring.x.begin(), ring.x.end(), [](double x) { return x == 0; }),
         "a right side of zero gives zero");
  ring.set_right_side(rank == 0 ? NAN : 1);
  expect(ring.solve().end == SOLVE_EXHAUSTED, "a NaN on one rank ends the solve on all");
}

void test_synchronisations() {
  Ring ring(3);
  synchronisations = 0;
  const int iterations = ring.solve().iterations;
  expect(synchronisations == iterations + 2,
         "a solve has one reduction an iteration, two more, and no barrier");
}

// Fails each allocation of a solve in turn, on one rank.
void test_lack_of_memory(int culprit, bool resumes) {
  Ring ring(2);
  ring.problem.resumes = resumes;
  bool alike = true;
  long allocation = 1;
  for (;; ++allocation) {
    std::fill(ring.x.begin(), ring.x.end(), 1);
    allocations_to_failure = rank == culprit ? allocation : 0;
    const SolveEnd end = ring.solve().end;
    const bool none_failed = on_all(rank != culprit || allocations_to_failure > 0);
    allocations_to_failure = 0;
    alike &= end == (none_failed ? SOLVE_CONVERGED : SOLVE_NO_MEMORY);
    if (none_failed) break;
  }
  expect(alike && allocation > 5 && ring.error() < 1e-8,
         "whichever allocation fails on one rank, all ranks hear of it, and the next solve works");
}

// An array of any size in little memory: all but its last stretch share the same pages.
double *map_folded(size_t bytes) {
  constexpr size_t stretch = size_t{4} << 20;
  const int both = PROT_READ | PROT_WRITE, file = memfd_create("folded", 0);
  auto *start = static_cast<char *>(
      mmap(nullptr, bytes, both, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  if (start == MAP_FAILED || ftruncate(file, stretch) != 0) std::abort();
  for (size_t at = 0; at + 2 * stretch < bytes; at += stretch)
    if (mmap(start + at, stretch, both, MAP_SHARED | MAP_FIXED, file, 0) == MAP_FAILED)
      std::abort();
  close(file);
  return reinterpret_cast<double *>(start);
}

void test_long_exchange() {
  constexpr size_t items = 34000000, length = items * MAX_WIDTH;
  Message out{}, in{};
  out.count = in.count = items;
  double *outgoing = map_folded(length * sizeof(double)),
         *incoming = map_folded(length * sizeof(double));
  outgoing[0] = 1, outgoing[length - 1] = 2;
  exchange_items(MPI_COMM_WORLD, {1, &out, outgoing}, {1, &in, incoming}, MAX_WIDTH);
  expect(incoming[0] == 1 && incoming[length - 1] == 2,
         "an exchange of more than 2^31 bytes arrives");
}

}  // namespace

void *operator new(size_t bytes) {
  const bool fails = allocations_to_failure > 0 && --allocations_to_failure == 0;
  void *block = fails ? nullptr : std::malloc(std::max<size_t>(bytes, 1));
  if (!block) throw std::bad_alloc();
  return block;
}
void operator delete(void *block) noexcept { std::free(block); }
void operator delete(void *block, size_t /*bytes*/) noexcept { std::free(block); }

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  ++synchronisations;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Barrier(MPI_Comm comm) {
  ++synchronisations;
  return PMPI_Barrier(comm);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  void *module = argc == 3 ? dlopen(argv[1], RTLD_NOW) : nullptr;
  if (!module) MPI_Abort(MPI_COMM_WORLD, 2);
  backend = static_cast<const Backend *>(dlsym(module, BACKEND_SYMBOL));

  test_solves();
  if (ranks == 1) test_long_exchange();
  // AztecOO reduces by messages of its own, and allocates with malloc.
  if (std::string(argv[2]) == "belos") {
    test_synchronisations();
    for (int culprit = 0; culprit < ranks; ++culprit)
      for (const bool resumes : {false, true}) test_lack_of_memory(culprit, resumes);
  }
  MPI_Finalize();
  return verdict(rank);
}
