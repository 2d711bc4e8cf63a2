// Runs the tests of the MFEM adapter: all, or those whose names contain the argument.
#include <cstring>

#include "generated.hpp"
#include "limits.hpp"
#include "meshes.hpp"
#include "refusals.hpp"

int main(int argc, char **argv) {
  Mpi::Init(argc, argv);
  Hypre::Init();
#define TEST(name) \
  { #name, name }
  const std::vector<std::pair<const char *, void (*)()>> tests = {
      TEST(mass_and_uniform_fields_are_kept_on_every_mesh),
      TEST(a_serial_mesh_keeps_them_too),
      TEST(high_orders_and_other_bases_keep_them),
      TEST(continuous_bernstein_elements_keep_them),
      TEST(bernstein_elements_are_injected_as_lagrange_elements_are),
      TEST(anisotropic_cells_keep_them),
      TEST(a_mesh_of_triangles_and_quadrilaterals_keeps_them),
      TEST(conforming_refinement_keeps_them),
      TEST(very_high_orders_keep_them),
      TEST(threshold_operators_keep_them),
      TEST(a_rank_may_have_no_cells),
      TEST(nodes_may_move_before_the_update),
      TEST(straight_cells_get_the_l2_projection),
      TEST(curved_cells_lose_no_accuracy),
      TEST(essential_values_hold),
      TEST(the_report_agrees_with_mfem),
      TEST(injection_is_mfems_own_update),
      TEST(the_local_scheme_stays_local),
      TEST(bounds_hold),
      TEST(weights_and_moments_are_kept),
      TEST(a_surface_keeps_the_sum_of_a_chosen_rule),
      TEST(a_surface_keeps_its_true_mass_by_default),
      TEST(a_cut_off_centre_keeps_a_plane),
      TEST(a_temperature_may_keep_its_value),
      TEST(drawn_uses_agree_with_mfem),
      TEST(unconstrained_old_values_keep_their_mass),
      TEST(other_spaces_move_as_under_mfem),
      TEST(unusual_elements_move_as_under_mfem),
      TEST(a_change_of_order_moves_as_under_mfem),
      TEST(it_stands_in_for_the_functions_own_update),
      TEST(fractions_keep_their_sum),
      TEST(a_state_stays_admissible),
      TEST(automatic_bounds_do_not_creep),
      TEST(bounds_hold_everywhere),
      TEST(bad_arguments_are_refused),
      TEST(calls_out_of_order_are_refused),
      TEST(a_failed_update_may_be_repeated),
      TEST(other_spaces_take_no_settings),
      TEST(meshes_that_mfem_cannot_update_are_refused),
      TEST(a_bad_environment_is_refused_at_once)};
  for (const auto &[name, test] : tests) {
    if (argc > 1 && std::strstr(name, argv[1]) == nullptr) continue;
    try {
      test();
    } catch (const octkeep::Error &error) {
      check(name, false, error.what());
    }
    std::fflush(stdout);
  }
  if (Mpi::Root()) std::printf("largest change of mass in a cycle's steps: %.1e\n", worst_drift);
  if (Mpi::Root()) std::printf("%d passed, %d failed\n", passed, failed);
  return failed > 0 || passed == 0 ? 1 : 0;
}
