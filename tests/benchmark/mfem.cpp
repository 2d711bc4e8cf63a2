// Times the transfer as an MFEM host sees it, beside MFEM's own update of the same field. A band of
// fine cells follows a spherical front, and a step is one refinement and one derefinement.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <memory>
#include <octkeep/mfem.hpp>
#include <string>
#include <vector>

using namespace mfem;

namespace {

const char *const usage =
    "Usage: benchmark-mfem [OPTION...] [WORKLOAD...]\n"
    "  --list       print the workloads; all run when none is named\n"
    "  --steps N    steps to take the median over (default 7)\n"
    "  --cpu-time   time by CPU time, for one rank of a busy machine\n";

enum class Variant { plain, serial, curved, discontinuous };

struct Workload {
  const char *name;
  Element::Type type;
  int order;
  int cells;  // of the coarsest mesh, in each direction
  int levels;
  Variant variant = Variant::plain;
};

const std::vector<Workload> workloads = {
    {"2d-q1", Element::QUADRILATERAL, 1, 128, 4},
    {"2d-q2", Element::QUADRILATERAL, 2, 64, 4},
    {"3d-q1", Element::HEXAHEDRON, 1, 16, 2},
    {"3d-q2", Element::HEXAHEDRON, 2, 10, 2},
    {"2d-p2", Element::TRIANGLE, 2, 48, 4},
    {"3d-p1", Element::TETRAHEDRON, 1, 9, 2},
    {"2d-q1-serial", Element::QUADRILATERAL, 1, 128, 4, Variant::serial},
    {"2d-q2-curved", Element::QUADRILATERAL, 2, 64, 4, Variant::curved},
    {"3d-q2-curved", Element::HEXAHEDRON, 2, 10, 2, Variant::curved},
    {"2d-q2-l2", Element::QUADRILATERAL, 2, 64, 4, Variant::discontinuous}};

bool use_cpu_time = false;

// Those of the slowest rank.
template <class Work>
double milliseconds(const Work &work) {
  const auto now = [] {
    return use_cpu_time ? double(std::clock()) / CLOCKS_PER_SEC : MPI_Wtime();
  };
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = now();
  work();
  double taken = 1e3 * (now() - start);
  MPI_Allreduce(MPI_IN_PLACE, &taken, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return taken;
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

// A mesh whose fine cells follow the front.
class Band {
 public:
  explicit Band(const Workload &workload)
      : workload(workload), step(1.0 / (workload.cells << workload.levels)) {
    const int n = workload.cells;
    Mesh coarse = workload.type > Element::QUADRILATERAL
                      ? Mesh::MakeCartesian3D(n, n, n, workload.type)
                      : Mesh::MakeCartesian2D(n, n, workload.type, true);
    coarse.EnsureNCMesh(true);
    if (workload.variant == Variant::curved) {
      coarse.SetCurvature(2);
      coarse.Transform([](const Vector &x, Vector &y) {
        y = x;
        y[0] += 0.05 * std::sin(5 * x[0]) * std::sin(4 * x[1]);
      });
    }
    if (workload.variant == Variant::serial)
      mesh = std::make_unique<Mesh>(std::move(coarse));
    else
      mesh.reset(parallel = new ParMesh(MPI_COMM_WORLD, coarse));
    for (int level = 0; level < workload.levels; ++level)
      mesh->GeneralRefinement(cells_to_refine(), 1, 1);
    if (parallel != nullptr) parallel->Rebalance();
  }

  void advance() { radius += step; }
  double field(const Vector &x) const { return 2 + std::tanh(offset(x) / (3 * half_width())); }

  Array<int> cells_to_refine() const {
    const Vector gaps = gaps_to_band();
    Array<int> cells;
    for (int cell = 0; cell < gaps.Size(); ++cell)
      if (gaps[cell] < 0.5 && mesh->ncmesh->GetElementDepth(cell) < workload.levels)
        cells.Append(cell);
    return cells;
  }

  // How far each cell's centre lies outside the band, in the cell's own widths.
  Vector gaps_to_band() const {
    Vector gaps(mesh->GetNE());
    Vector centre;
    for (int cell = 0; cell < gaps.Size(); ++cell) {
      mesh->GetElementCenter(cell, centre);
      const int above_finest = workload.levels - mesh->ncmesh->GetElementDepth(cell);
      gaps[cell] = (std::abs(offset(centre)) - half_width()) / (step * (1 << above_finest));
    }
    return gaps;
  }

  std::unique_ptr<Mesh> mesh;
  ParMesh *parallel = nullptr;

 private:
  double half_width() const { return (mesh->Dimension() == 2 ? 12 : 2) * step; }

  double offset(const Vector &x) const {
    double square = 0;
    for (const double coordinate : x) square += (coordinate - 0.49) * (coordinate - 0.49);
    return std::sqrt(square) - radius;
  }

  const Workload &workload;
  double step;  // the width of the finest cells
  double radius = 0.25;
};

struct Times {
  double space = 0;     // FiniteElementSpace::Update(), which both need
  double function = 0;  // GridFunction::Update()
  double transfer = 0;  // making our transfer, its Update(), and freeing it
  double plugin = 0;    // the part of that inside the plugin
};

class Race {
 public:
  explicit Race(const Workload &workload) : band(workload) {
    const int dimension = band.mesh->Dimension();
    if (workload.variant == Variant::discontinuous)
      collection = std::make_unique<L2_FECollection>(workload.order, dimension);
    else
      collection = std::make_unique<H1_FECollection>(workload.order, dimension);
    if (band.parallel != nullptr)
      space = std::make_unique<ParFiniteElementSpace>(band.parallel, collection.get());
    else
      space = std::make_unique<FiniteElementSpace>(band.mesh.get(), collection.get());
    ours.SetSpace(space.get());
    stock.SetSpace(space.get());
  }

  Times step() {
    Times times;
    band.advance();
    const Array<int> cells = band.cells_to_refine();
    adapt(times, [&] { band.mesh->GeneralRefinement(cells, 1, 1); });
    Vector errors = band.gaps_to_band();
    for (double &error : errors) error = error < 0.5 ? 1 : 0;
    adapt(times, [&] { band.mesh->DerefineByError(errors, 0.5, 1); });
    return times;
  }

  Band band;
  std::unique_ptr<FiniteElementCollection> collection;
  std::unique_ptr<FiniteElementSpace> space;
  double drift = 0;
  double stock_drift = 0;
  int iterations = 0;

 private:
  template <class Change>
  void adapt(Times &times, const Change &change) {
    reset_fields();
    const double before = mass(ours);
    std::unique_ptr<octkeep::GridFunctionTransfer> transfer;
    times.transfer +=
        milliseconds([&] { transfer = std::make_unique<octkeep::GridFunctionTransfer>(ours); });
    const long sequence = band.mesh->GetSequence();
    change();
    if (band.mesh->GetSequence() == sequence) return;
    // A host needs the prolongation next, and a serial space builds it only when asked.
    times.space += milliseconds([&] {
      space->Update();
      space->GetProlongationMatrix();
    });
    times.function += milliseconds([&] { stock.Update(); });
    times.transfer += milliseconds([&] { transfer->Update(); });
    const octkeep_profile p = transfer->GetProfile();
    times.plugin +=
        1e3 * (p.begin_seconds + p.mesh_seconds + p.space_seconds + p.inject_seconds +
               p.defect_seconds + p.system_seconds + p.solve_seconds + p.restore_seconds);
    iterations = transfer->GetReport(ours).iterations;
    times.transfer += milliseconds([&] { transfer.reset(); });
    drift = std::max(drift, std::abs(mass(ours) / before - 1));
    stock_drift = std::max(stock_drift, std::abs(mass(stock) / before - 1));
  }

  void reset_fields() {
    FunctionCoefficient field([&](const Vector &x) { return band.field(x); });
    stock.ProjectCoefficient(field);
    const Operator *prolongation = space->GetProlongationMatrix();
    if (prolongation != nullptr) {
      Vector true_values(prolongation->Width());
      space->GetRestrictionMatrix()->Mult(stock, true_values);
      prolongation->Mult(true_values, stock);
    }
    ours = static_cast<const Vector &>(stock);
  }

  double mass(const GridFunction &x) const {
    ConstantCoefficient one(1);
    LinearForm integral(space.get());
    integral.AddDomainIntegrator(new DomainLFIntegrator(one, 1, 4));
    integral.Assemble();
    long double sum = 0;
    for (int i = 0; i < x.Size(); ++i) sum += integral[i] * x[i];
    if (band.parallel != nullptr)
      MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return static_cast<double>(sum);
  }

  GridFunction ours;
  GridFunction stock;
};

void run(const Workload &workload, int steps) {
  Race race(workload);
  race.step();  // loads the plugin
  std::vector<Times> all(steps);
  for (Times &times : all) times = race.step();
  const auto typical = [&](double Times::*member) {
    std::vector<double> values(all.size());
    std::transform(all.begin(), all.end(), values.begin(), std::mem_fn(member));
    return median(values);
  };
  const double space = typical(&Times::space);
  const double theirs = space + typical(&Times::function);
  const double ours = space + typical(&Times::transfer);
  const long long cells = race.band.mesh->GetGlobalNE();
  const long long dofs = race.band.mesh->ReduceInt(race.space->GetTrueVSize());
  if (!Mpi::Root()) return;
  std::printf("%s: cells=%lld dofs=%lld\n", workload.name, cells, dofs);
  std::printf("  ms:      octkeep=%.1f mfem=%.1f ratio=%.2f\n", ours, theirs, ours / theirs);
  std::printf("  parts:   space=%.1f function=%.1f transfer=%.1f plugin=%.1f\n", space,
              typical(&Times::function), typical(&Times::transfer), typical(&Times::plugin));
  std::printf("  result:  iterations=%d drift=%.1e mfem_drift=%.1e\n", race.iterations, race.drift,
              race.stock_drift);
  std::fflush(stdout);
}

int say(std::FILE *stream, const std::string &text, int status) {
  if (Mpi::Root()) std::fputs(text.c_str(), stream);
  return status;
}

}  // namespace

int main(int argc, char **argv) try {
  Mpi::Init(argc, argv);
  Hypre::Init();
  std::string names;
  for (const Workload &workload : workloads) names += workload.name + std::string("\n");
  std::vector<Workload> chosen;
  int steps = 7;
  for (int i = 1; i < argc; ++i) {
    const std::string word = argv[i];
    const auto named = std::find_if(workloads.begin(), workloads.end(),
                                    [&](const Workload &each) { return word == each.name; });
    if (word == "--help") return say(stdout, usage, 0);
    if (word == "--list") return say(stdout, names, 0);
    if (word == "--cpu-time")
      use_cpu_time = true;
    else if (word == "--steps" && i + 1 < argc && std::atoi(argv[i + 1]) > 0)
      steps = std::atoi(argv[++i]);
    else if (named != workloads.end())
      chosen.push_back(*named);
    else
      return say(stderr, "benchmark-mfem: \"" + word + "\" is not understood.\n" + usage, 2);
  }
  for (const Workload &workload : chosen.empty() ? workloads : chosen) run(workload, steps);
} catch (const std::exception &error) {
  return say(stderr, error.what() + std::string("\n"), 1);
}
