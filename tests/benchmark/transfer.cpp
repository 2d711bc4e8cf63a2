// Times the whole transfer as a deal.II host sees it, beside deal.II's injection, the projection
// in plain deal.II, and octkeep's own injection. Identical meshes adapt in lockstep. A transfer's
// cost is its step less the same step with no transfer, as the median over the steps.
#include <algorithm>
#include <cstdio>
#include <map>
#include <memory>
#include <octkeep/dealii.hpp>
#include <optional>

#include "transfer_peers.hpp"

namespace {

const char *const usage =
    "Usage: benchmark-transfer [OPTION...] [WORKLOAD...]\n"
    "  --list           print the workloads; those marked * run when none is named\n"
    "  --steps N        adaptations to take the median over (default 9)\n"
    "  --no-projection  leave out the plain deal.II projection, which takes longest\n"
    "  --no-constraints pass none to octkeep, which then builds those of the hanging nodes\n"
    "  --cpu-time       time transfers by CPU time, for one rank of a busy machine;\n"
    "                   the phases stay in wall time\n";

bool passes_constraints = true;

struct Options {
  int steps = 9;
  bool projection = true;
  std::vector<const Workload *> chosen;
};

// A series of values for each figure.
class Samples {
 public:
  void add(const std::string &figure, double value) { series[figure].push_back(value); }
  // NaN if the figure was not taken.
  double median(const std::string &figure) { return at(figure, 0.5); }
  double largest(const std::string &figure) { return at(figure, 1); }

 private:
  double at(const std::string &figure, double share) {
    std::vector<double> &values = series[figure];
    const auto is_nan = [](double value) { return std::isnan(value); };
    if (values.empty() || std::any_of(values.begin(), values.end(), is_nan)) return NAN;
    std::sort(values.begin(), values.end());
    return values[std::lround(share * static_cast<double>(values.size() - 1))];
  }

  std::map<std::string, std::vector<double>> series;
};

const std::pair<const char *, double octkeep_profile::*> phases[] = {
    {"begin", &octkeep_profile::begin_seconds},   {"mesh", &octkeep_profile::mesh_seconds},
    {"space", &octkeep_profile::space_seconds},   {"inject", &octkeep_profile::inject_seconds},
    {"defect", &octkeep_profile::defect_seconds}, {"system", &octkeep_profile::system_seconds},
    {"solve", &octkeep_profile::solve_seconds},   {"restore", &octkeep_profile::restore_seconds}};

template <int dim, bool inject>
class Octkeep {
 public:
  // Of the last transfer.
  static inline octkeep_profile profile;
  static inline int iterations;
  static inline double call_seconds;

  explicit Octkeep(const Host<dim> &host)
      : host(host),
        transfer(host.workload.variant == Variant::cached ? host.cache : host.mapping, host.dofs) {
    octkeep::Settings<dim> settings;
    if (host.workload.variant == Variant::bounded)
      settings.bounds = octkeep::Bounds::between(-1, 1);
    if (host.workload.variant == Variant::local) settings.scheme = octkeep::Scheme::local;
    if (host.workload.variant == Variant::group) {
      settings.bounds = octkeep::Bounds::between(0, 1);
      settings.group = "fractions";
    }
    if (inject) settings = {};
    if (inject) settings.scheme = octkeep::Scheme::injection;
    transfer.set(settings);
  }

  void prepare(const Inputs &inputs) {
    call_seconds = -MPI_Wtime();
    transfer.prepare_for_coarsening_and_refinement(inputs);
    call_seconds += MPI_Wtime();
  }

  void interpolate(Outputs &outputs) {
    call_seconds -= MPI_Wtime();
    if (passes_constraints)
      transfer.interpolate(outputs, host.constraints);
    else
      transfer.interpolate(outputs);
    call_seconds += MPI_Wtime();
    profile = transfer.profile();
    iterations = transfer.report().iterations;
  }

 private:
  const Host<dim> &host;
  octkeep::SolutionTransfer<dim, Field> transfer;
};

// Times are those of the slowest rank. What the calls take beyond the plugin is the adapter's.
template <int dim>
void sample_profile(const Host<dim> &host, Samples &samples) {
  using Subject = Octkeep<dim, false>;
  const auto per_dof = [&](std::int64_t count) {
    return Utilities::MPI::sum(static_cast<double>(count), host.comm) / host.dofs.n_dofs();
  };
  samples.add("calls", Utilities::MPI::max(Subject::call_seconds, MPI_COMM_WORLD));
  double rest = Subject::call_seconds;
  for (const auto &[name, member] : phases) {
    samples.add(name, Utilities::MPI::max(Subject::profile.*member, MPI_COMM_WORLD));
    rest -= Subject::profile.*member;
  }
  samples.add("adapter", Utilities::MPI::max(rest, MPI_COMM_WORLD));
  samples.add("cells", static_cast<double>(host.tria.n_global_active_cells()));
  samples.add("dofs", static_cast<double>(host.dofs.n_dofs()));
  samples.add("bytes", per_dof(Subject::profile.peak_bytes));
  samples.add("solved", per_dof(Subject::profile.solved_dofs));
  samples.add("iterations", Subject::iterations);
}

bool speaks() { return Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0; }

void print(const Workload &workload, Samples &samples) {
  const auto ms = [&](const char *figure) { return 1e3 * samples.median(figure); };
  const double ours = ms("octkeep");
  const double dofs = samples.median("dofs");
  std::printf("%s: cells=%.0f dofs=%.0f\n", workload.name.c_str(), samples.median("cells"), dofs);
  std::printf("  ms:      octkeep=%.1f floor=%.1f injection=%.1f projection=%.1f calls=%.1f\n",
              ours, ms("floor"), ms("injection"), ms("projection"), ms("calls"));
  std::printf("  ratios:  vs_injection=%.2f vs_projection=%.3f vs_floor=%.2f",
              ours / ms("injection"), ours / ms("projection"), ours / ms("floor"));
  if (workload.variant == Variant::five_fields)
    std::printf(" vs_one_field=%.2f calls_vs_one_field=%.2f", ours / ms("simpler"),
                ms("calls") / ms("simpler_calls"));
  if (workload.variant == Variant::group)
    std::printf(" vs_unbounded=%.2f calls_vs_unbounded=%.2f", ours / ms("simpler"),
                ms("calls") / ms("simpler_calls"));
  std::printf("\n  phases:  adapter=%.1f", ms("adapter"));
  for (const auto &phase : phases) std::printf(" %s=%.1f", phase.first, ms(phase.first));
  std::printf("\n  per DoF: ns=%.0f peak_bytes=%.0f solved=%.2f\n", 1e6 * ours / dofs,
              samples.largest("bytes"), samples.median("solved"));
  std::printf("  result:  iterations=%.0f drift=%.1e injection_drift=%.1e error=%.1e\n",
              samples.median("iterations"), samples.largest("drift"),
              samples.largest("injection_drift"), samples.largest("error"));
  std::fflush(stdout);
}

// One field beside five, and unbounded fields beside a group.
std::optional<Workload> simpler_than(Workload workload) {
  if (workload.variant != Variant::five_fields && workload.variant != Variant::group)
    return std::nullopt;
  workload.variant = workload.variant == Variant::group ? Variant::fractions : Variant::plain;
  return workload;
}

template <int dim>
void race(const Workload &workload, const Options &options) {
  Host<dim> bare(workload);
  Host<dim> injection(workload);
  Host<dim> floor(workload);
  Host<dim> ours(workload);
  const bool is_serial = workload.variant == Variant::serial;
  const bool projects = options.projection && !is_serial && workload.variant != Variant::hp;
  const auto projection = projects ? std::make_unique<Host<dim>>(workload) : nullptr;
  const std::optional<Workload> simpler = simpler_than(workload);
  const auto alone = simpler ? std::make_unique<Host<dim>>(*simpler) : nullptr;
  const bool same_problem = !is_curved(workload) && workload.variant != Variant::bounded &&
                            workload.variant != Variant::group &&
                            workload.variant != Variant::local;
  Samples samples;
  for (int step = 0; step < options.steps; ++step) {
    bare.set_fields();
    for (Host<dim> *host : {&injection, &floor, &ours, alone.get(), projection.get()})
      if (host != nullptr) host->copy_fields(bare);
    const auto [mass, size] = bare.masses();

    const double base = bare.template timed_step<NoTransfer<dim>>();
    samples.add("injection", (is_serial ? injection.template timed_step<SerialInjection<dim>>()
                                        : injection.template timed_step<StockInjection<dim>>()) -
                                 base);
    samples.add("floor", floor.template timed_step<Octkeep<dim, true>>() - base);
    if (alone) {
      samples.add("simpler", alone->template timed_step<Octkeep<dim, false>>() - base);
      samples.add("simpler_calls",
                  Utilities::MPI::max(Octkeep<dim, false>::call_seconds, MPI_COMM_WORLD));
    }
    samples.add("octkeep", ours.template timed_step<Octkeep<dim, false>>() - base);
    sample_profile(ours, samples);
    samples.add("drift", std::abs(ours.masses().first - mass) / size);
    samples.add("injection_drift", std::abs(injection.masses().first - mass) / size);
    if (!projection) continue;
    samples.add("projection", projection->template timed_step<PlainProjection<dim>>() - base);
    if (same_problem)
      samples.add("error", ours.distance(*projection) / injection.distance(*projection));
  }
  if (speaks()) print(workload, samples);
}

// Returns false for an argument that it does not know.
bool parse(const std::vector<std::string> &arguments, Options &options) {
  for (auto word = arguments.begin(); word != arguments.end(); ++word) {
    const auto named = std::find_if(workloads.begin(), workloads.end(),
                                    [&](const Workload &w) { return w.name == *word; });
    if (named != workloads.end())
      options.chosen.push_back(&*named);
    else if (*word == "--no-projection")
      options.projection = false;
    else if (*word == "--no-constraints")
      passes_constraints = false;
    else if (*word == "--cpu-time")
      chosen_clock = CLOCK_THREAD_CPUTIME_ID;
    else if (*word == "--steps" && word + 1 != arguments.end())
      options.steps = std::atoi((++word)->c_str());
    else
      return false;
  }
  if (options.chosen.empty())
    for (const Workload &workload : workloads)
      if (workload.runs_by_default) options.chosen.push_back(&workload);
  return options.steps > 0;
}

int run(const std::vector<std::string> &arguments) {
  if (arguments == std::vector<std::string>{"--list"}) {
    for (const Workload &workload : workloads)
      if (speaks())
        std::printf("%s%s\n", workload.name.c_str(), workload.runs_by_default ? " *" : "");
    return 0;
  }
  Options options;
  if (!parse(arguments, options)) {
    if (speaks()) std::fputs(usage, stderr);
    return 2;
  }
  if (speaks())
    std::printf(
        "%u rank(s), %d steps. deal.II %s, with %zu double(s) to a VectorizedArray.\n"
        "Debian builds it for plain x86-64 (SSE2); a native build may be faster.\n"
        "floor: octkeep's injection. error: the distance to the exact projection, as a share of\n"
        "injection's. calls: the time inside octkeep's two calls, which subtracts nothing and so\n"
        "is steadier. nan: not measured.\n",
        Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD), options.steps, DEAL_II_PACKAGE_VERSION,
        VectorizedArray<double>::size());
  for (const Workload *workload : options.chosen)
    (workload->dim == 2 ? race<2> : race<3>)(*workload, options);
  return 0;
}

}  // namespace

int main(int argc, char **argv) {
  try {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    return run(arguments);
  } catch (const std::exception &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
