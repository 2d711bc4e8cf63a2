// The deal.II adapter, judged by deal.II's integrals and by its own SolutionTransfer.
// Usage: mpirun -n N test-dealii [PART OF A CASE'S NAME]
#include "calls.hpp"
#include "cell_data.hpp"
#include "elements.hpp"
#include "features.hpp"
#include "geometry.hpp"
#include "refusals.hpp"
#include "vectors.hpp"
#include "warnings.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape): std::terminate fails the test, and says why.
int main(int argc, char **argv) {
  const std::string wanted = argc > 1 ? argv[1] : "";
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  int passed = 0;
  int failed = 0;
  for (const auto &group : {warning_cases(), call_cases(), vector_cases(), element_cases(),
                            geometry_cases(), refusal_cases(), feature_cases(), cell_data_cases()})
    for (const Case &test : group)
      if (std::string(test.name).find(wanted) != std::string::npos)
        ++(passes(test) ? passed : failed);
  if (this_rank() == 0) std::printf("%d passed, %d failed\n", passed, failed);
  return failed > 0 || passed == 0;
}
