// The deal.II adapter, judged by deal.II's integrals and by its own SolutionTransfer.
// Usage: mpirun -n N test-dealii [PART OF A CASE'S NAME]
//        test-dealii --serial [PART OF A CASE'S NAME]    serial meshes, and no call of MPI_Init
#include "bases.hpp"
#include "boundaries.hpp"
#include "calls.hpp"
#include "cell_data.hpp"
#include "elements.hpp"
#include "features.hpp"
#include "geometry.hpp"
#include "hp.hpp"
#include "lives.hpp"
#include "members.hpp"
#include "meshes.hpp"
#include "refusals.hpp"
#include "states.hpp"
#include "vectors.hpp"
#include "warnings.hpp"

namespace {

int run(const std::vector<std::vector<Case>> &groups, const std::string &wanted) {
  int passed = 0;
  int failed = 0;
  for (const auto &group : groups)
    for (const Case &test : group)
      if (std::string(test.name).find(wanted) != std::string::npos)
        ++(passes(test) ? passed : failed);
  if (this_rank() == 0) std::printf("%d passed, %d failed\n", passed, failed);
  return failed > 0 || passed == 0;
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): std::terminate fails the test, and says why.
int main(int argc, char **argv) {
  const std::string first = argc > 1 ? argv[1] : "";
  if (first == "--serial")
    return run({serial_mesh_cases(), member_cases()}, argc > 2 ? argv[2] : "");
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return run({warning_cases(), call_cases(), vector_cases(), element_cases(), geometry_cases(),
              refusal_cases(), feature_cases(), cell_data_cases(), shared_mesh_cases(), hp_cases(),
              basis_cases(), boundary_cases(), state_cases(), life_cases()},
             first);
}
