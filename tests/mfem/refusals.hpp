// Bad input gets the same clear error on every rank, and nothing is lost.
#ifndef OCTKEEP_TESTS_MFEM_REFUSALS_HPP
#define OCTKEEP_TESTS_MFEM_REFUSALS_HPP

#include <sstream>

#include "features.hpp"

inline void check_refusal(const std::string &words, octkeep_status status,
                          const std::function<void()> &call) {
  std::string text = "no error";
  octkeep_status thrown = OCTKEEP_OK;
  try {
    call();
  } catch (const octkeep::Error &error) {
    text = error.what();
    thrown = error.status();
  }
  const auto hash = static_cast<double>(std::hash<std::string>()(text) % 1000003);
  const bool is_common = largest(hash) == hash;
  check("it says \"" + words + "\"",
        is_common && thrown == status && text.find(words) != std::string::npos,
        "(status " + std::to_string(thrown) + ", " + text + ")");
}

inline void bad_arguments_are_refused() {
  subject = "bad arguments";
  constexpr octkeep_status bad = OCTKEEP_ERROR_ARGUMENT;
  Droplet d;
  Droplet other;
  GridFunction empty;
  check_refusal("nothing to transfer", bad, [] { Transfer(std::vector<GridFunction *>()); });
  check_refusal("GridFunction 1 is a null", bad, [&] { Transfer({&d.x, nullptr}); });
  check_refusal("has no space", bad, [&] { Transfer{&empty}; });
  check_refusal("List each once", bad, [&] { Transfer({&d.x, &d.x}); });
  check_refusal("another mesh", bad, [&] { Transfer({&d.x, &other.x}); });
  other.host.mesh.EnsureNodes();
  check_refusal("the mesh's nodes", bad, [&] { Transfer{other.host.mesh.GetNodes()}; });
  check_refusal("not in the transfer", bad, [&] { d.transfer.SetSettings(d.stock, {}); });
  check_refusal("no component 1", bad, [&] { d.transfer.SetSettings(d.x, {}, 1); });

  Array<int> marker({1, 1, 1, 1});
  const Array<int> short_marker({1, 1});
  VectorConstantCoefficient pair(Vector({1.0, 2.0}));
  GridFunction &averages = d.host.function(d.host.l2(0));
  check_refusal("marker of size 2", bad,
                [&] { d.transfer.AddEssentialBoundary(d.x, short_marker); });
  check_refusal("2 components", bad, [&] { d.transfer.AddEssentialBoundary(d.x, marker, pair); });
  check_refusal("needs an H1 space", bad,
                [&] { Transfer(averages).AddEssentialBoundary(averages, marker); });
  d.derefine();
  check_refusal("no report of component 1", bad, [&] { d.transfer.GetReport(d.x, 1); });
  check_below("the transfer still works", change(d.before, mass(d.x)), 1e-14);
  if (Mpi::WorldSize() == 1) return;
  if (Mpi::Root()) d.transfer.AddEssentialBoundary(d.x, marker);
  d.transfer.Prepare();
  check_refusal("the ranks differ", bad, [&] { d.derefine(); });
}

inline void calls_out_of_order_are_refused() {
  subject = "calls out of order";
  constexpr octkeep_status state = OCTKEEP_ERROR_STATE;
  Droplet late;
  check_refusal("no report until", state, [&] { late.transfer.GetReport(late.x); });
  late.host.derefine(0.3);
  check_refusal("before the mesh changes", state, [&] { Transfer{&late.x}; });
  check_refusal("before the mesh changes", state, [&] { late.transfer.Prepare(); });
  late.transfer.Update();
  late.stock.Update();
  check_below("the earlier record still serves", change(late.before, mass(late.x)), 1e-14);
  check_refusal("no record of the old mesh", state, [&] { late.derefine(); });

  Droplet twice;
  twice.host.derefine(0.3);
  twice.host.parallel->Rebalance();
  check_refusal("changed 2 times", state, [&] { twice.transfer.Update(); });

  Droplet updated;
  updated.host.derefine(0.3);
  updated.x.FESpace()->Update();
  updated.x.Update();
  check_refusal("Remove the call of its own Update()", state, [&] { updated.transfer.Update(); });

  Droplet finished;
  finished.host.derefine(0.3);
  finished.x.FESpace()->Update(false);
  check_refusal("Update(false)", state, [&] { finished.transfer.Update(); });
}

inline void a_failed_update_may_be_repeated() {
  subject = "a failed update";
  Droplet d(2);
  d.host.scatter();
  d.transfer.Update();
  d.stock.Update();
  d.transfer.Prepare();
  d.host.derefine(0.3);
  const Vector old = d.x;
  const auto attempt = [&](const std::string &words, octkeep_status status, const auto &choose) {
    Transfer::Settings settings;
    choose(settings);
    d.transfer.SetSettings(settings);
    check_refusal(words, status, [&] { d.transfer.Update(); });
    check_below("the old values stay", distance(d.x, old), 0);
  };
  attempt("iterations", OCTKEEP_ERROR_NOT_CONVERGED, [](auto &s) { s.max_iterations = 1; });
  attempt("bounds", OCTKEEP_ERROR_INFEASIBLE,
          [](auto &s) { s.bounds = octkeep::Bounds::between(2, 3); });
  attempt("names 0 fields", OCTKEEP_ERROR_SETTING, [](auto &s) { s.weight_field = "rho"; });
  attempt("quadrature_points is 2", OCTKEEP_ERROR_SETTING,
          [](auto &s) { s.quadrature_points = 2; });
  attempt("no weight here", OCTKEEP_ERROR_ARGUMENT, [](auto &s) {
    s.weight.value = [](const Vector &) {
      return Mpi::Root() ? throw std::runtime_error("no weight here") : 1.0;
    };
  });
  d.transfer.SetSettings({});
  if (Mpi::Root()) d.x[0] = NAN;
  check_refusal("NaN", OCTKEEP_ERROR_ARGUMENT, [&] { d.transfer.Update(); });
  d.x = old;
  d.transfer.Update();
  check_below("another attempt keeps the mass", change(d.before, mass(d.x)), 1e-14);

  Droplet fallback;
  Transfer::Settings hasty;
  hasty.max_iterations = 1;
  fallback.transfer.SetSettings(hasty);
  check_refusal("iterations", OCTKEEP_ERROR_NOT_CONVERGED, [&] { fallback.derefine(); });
  fallback.x.Update();
  fallback.stock.Update();
  check_below("MFEM's own update still works", distance(fallback.x, fallback.stock), 0);
}

inline void other_spaces_take_no_settings() {
  subject = "settings for another space";
  Host host(fine_square());
  GridFunction &x = host.function(host.space<ND_FECollection>(1, Ordering::byNODES, 1));
  Transfer transfer(x);
  Transfer::Settings settings;
  settings.scheme = octkeep::Scheme::conservative;
  transfer.SetSettings(settings);
  host.derefine(0.3);
  check_refusal("ND_2D_P1", OCTKEEP_ERROR_UNSUPPORTED, [&] { transfer.Update(); });
  settings.scheme = octkeep::Scheme::injection;
  transfer.SetSettings(settings);
  transfer.Update();
  check("injection moves it", x.Size() == x.FESpace()->GetVSize());
}

inline void meshes_that_mfem_cannot_update_are_refused() {
  subject = "pyramids";
  Host host(box(Element::PYRAMID, 1), false);
  check_refusal("pyramids", OCTKEEP_ERROR_UNSUPPORTED,
                [&] { Transfer(host.function(host.l2(0))).Update(); });
  subject = "NURBS";
  std::istringstream text(
      "MFEM NURBS mesh v1.0\n dimension 2 elements 1 1 3 0 1 2 3\n"
      "boundary 4 1 1 0 1 1 1 2 3 1 1 3 0 1 1 1 2\n edges 4 0 0 1 0 3 2 1 0 3 1 1 2\n vertices 4\n"
      "knotvectors 2 1 2 0 0 1 1 1 2 0 0 1 1\n weights 1 1 1 1\n"
      "FiniteElementSpace\nFiniteElementCollection: NURBS1\nVDim: 2\nOrdering: 1\n"
      "0 0 1 0 1 1 0 1\n");
  Mesh mesh(text);
  GridFunction x(mesh.GetNodes()->FESpace());
  check_refusal("NURBS mesh", OCTKEEP_ERROR_UNSUPPORTED, [&] { Transfer{&x}; });
}

inline void a_bad_environment_is_refused_at_once() {
  subject = "the environment";
  Droplet d;
  if (Mpi::Root()) setenv("OCTKEEP_RTOL", "1,5e-8", 1);
  check_refusal("OCTKEEP_RTOL", OCTKEEP_ERROR_SETTING, [&] { Transfer{&d.x}; });
  unsetenv("OCTKEEP_RTOL");
}

#endif
