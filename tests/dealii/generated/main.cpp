// Uses of the transfer that are drawn at random, beside deal.II's own class.
// Usage: mpirun -n N test-dealii-generated FIRST_SEED COUNT
#include "trial.hpp"

namespace {

unsigned seed = 0;

void try_seed() {
  const Draw draw(seed);
  if (draw.is_3d) return Trial<3, Field>(draw).run();
  if (draw.values == Values::native) return Trial<2, Field>(draw).run();
  if (draw.values == Values::whole) return Trial<2, Vector<double>>(draw).run();
  Trial<2, Wrapped>(draw).run();
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): std::terminate fails the test, and says why.
int main(int argc, char **argv) {
  if (argc != 3) return std::puts("Usage: test-dealii-generated FIRST_SEED COUNT"), 2;
  const unsigned first = std::stoul(argv[1]);
  const unsigned count = std::stoul(argv[2]);
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  unsigned failed = 0;
  for (seed = first; seed < first + count; ++seed)
    failed += passes({Draw(seed).text().c_str(), try_seed}) ? 0 : 1;
  if (this_rank() == 0) std::printf("%u passed, %u failed\n", count - failed, failed);
  return failed > 0 || count == 0;
}
