// A host that starts and stops Kokkos around transfers. It shares one Kokkos and one Teuchos with
// the solver module, and Kokkos aborts if it is started twice or used after it has stopped.
//
// The argument lists the host's steps: t for a transfer, ( to start Kokkos, and ) to stop it.
#include <mpi.h>

#include <Kokkos_Core.hpp>
#include <Teuchos_TimeMonitor.hpp>
#include <sstream>
#include <string>

#include "strip.h"
#include "verdict.h"

namespace {

bool kokkos_adds_up() {
  long sum = 0;
  Kokkos::parallel_reduce(
      Kokkos::RangePolicy<Kokkos::DefaultHostExecutionSpace>(0, 101),
      [](long i, long &part) { part += i; }, sum);
  return sum == 5050;
}

std::string timer_summary() {
  std::ostringstream summary;
  Teuchos::TimeMonitor::summarize(summary);
  return summary.str();
}

}  // namespace

int main(int argc, char **argv) {
  int rank = 0;
  bool runs = false;
  const octkeep_api *api = must_load();
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const std::string timers = timer_summary();
  for (const char step : std::string(argc > 1 ? argv[1] : "")) {
    if (step == 't') {
      octkeep_context *context = nullptr;
      expect(strip_create(api, &context) == OCTKEEP_OK && strip_conserves(api, context),
             "a transfer keeps the mass");
      api->destroy(context);
    } else {
      runs = step == '(';
      runs ? Kokkos::initialize() : Kokkos::finalize();
    }
    expect(Kokkos::is_initialized() == runs, "Kokkos runs only when the host has started it");
    if (runs) expect(kokkos_adds_up(), "the host's kernel works");
  }
  expect(timer_summary() == timers, "the host's summary of timers has gained none");
  MPI_Finalize();
  return verdict(rank);
}
