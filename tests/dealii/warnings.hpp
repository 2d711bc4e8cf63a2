// What the adapter says on standard error. A warning comes once a process, so these cases run
// first.
#pragma once

#include <deal.II/fe/fe_nedelec.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <unistd.h>

#include "any_host.hpp"

// What the first rank writes to standard error during `work`, on every rank.
inline std::string heard_during(const std::function<void()> &work) {
  std::FILE *file = std::tmpfile();
  const int saved = dup(STDERR_FILENO);
  dup2(fileno(file), STDERR_FILENO);
  try {
    work();
  } catch (const std::exception &error) {
    findings.push_back(std::string("threw: ") + error.what());
  }
  dup2(saved, STDERR_FILENO);
  close(saved);
  std::rewind(file);
  std::string text;
  for (int letter = std::fgetc(file); letter != EOF; letter = std::fgetc(file))
    text += static_cast<char>(letter);
  std::fclose(file);
  expect(this_rank() == 0 || text.empty(), "a rank other than the first wrote: " + text);
  return Utilities::MPI::all_gather(MPI_COMM_WORLD, text).front();
}

inline void expect_line(const std::string &words, const std::function<void()> &work) {
  const std::string text = heard_during(work);
  const std::size_t at = text.find(words);
  expect(at != std::string::npos && at == text.rfind(words),
         "\"" + words + "\" is not exactly once in: " + text);
}

inline void expect_silence(const std::function<void()> &work) {
  const std::string text = heard_during(work);
  expect(text.empty(), "standard error has: " + text);
}

inline void bounds_that_injection_cannot_apply_earn_a_warning() {
  octkeep::Settings<2> settings = with_scheme(Scheme::injection);
  settings.bounds = octkeep::Bounds::at_least(0);
  const auto inject = [&](const FiniteElement<2> &fe) {
    Host<2> host(fe);
    host.start(2);
    Transfer2 transfer(host.dofs);
    transfer.set(settings);
    host.adapt(transfer);
  };
  expect_silence([&] { inject(FE_Q<2>(1)); });
  expect_line("are not applied", [&] { inject(FE_DGQ<2>(1)); });
}

inline void an_element_with_no_mass_earns_one_warning_unless_it_is_injected() {
  Host<2> host(FE_Nedelec<2>(0));
  host.start(2);
  Transfer2 transfer(host.dofs);
  transfer.set(with_scheme(Scheme::injection));
  expect_silence([&] { host.adapt(transfer); });
  transfer.set({});
  expect_line("FE_Nedelec<2>(0) has no mass", [&] {
    host.adapt(transfer);
    host.adapt(transfer);
  });
}

template <int dim>
void expect_stock_values_and_one_warning(const FiniteElement<dim> &fe) {
  Host<dim> host(FESystem<dim>(fe, 1, FE_Q<dim>(1), 1));
  host.start(2);
  const double mass = host.mass(host.u, dim);
  Stock<dim> stock(host.dofs);
  typename Host<dim>::Transfer transfer(host.dofs);
  stock.prepare_for_coarsening_and_refinement(host.u);
  expect_line(fe.get_name() + " has no mass",
              [&] { transfer.prepare_for_coarsening_and_refinement(host.u); });
  host.change_mesh();
  Field moved = host.new_field(), injected = host.new_field();
  stock.interpolate(injected);
  transfer.interpolate(moved);
  const ComponentMask scalar = host.fe->component_mask(FEValuesExtractors::Scalar(dim));
  for (const auto i : DoFTools::extract_dofs(host.dofs, scalar)) injected(i) = moved(i);
  expect_at_most(distance(moved, injected), 1e-14, "the distance in " + fe.get_name());
  expect_kept(mass, host.mass(host.completed(moved), dim));
}

inline void vector_elements_get_the_stock_values_unasked() {
  expect_stock_values_and_one_warning<2>(FE_RaviartThomas<2>(1));
  expect_stock_values_and_one_warning<3>(FE_RaviartThomas<3>(0));
  expect_stock_values_and_one_warning<3>(FE_Nedelec<3>(0));
}

inline void failures_of_the_adapter_and_of_the_plugin_are_logged_once_on_request() {
  Host<2> host(FE_Q<2>(1));
  host.start(2);
  Transfer2 transfer(host.dofs);
  const auto failing = [&](const Field &input, const char *words) {
    return [&transfer, &input, words] {
      expect_refusal(words, [&] { transfer.prepare_for_coarsening_and_refinement(input); });
    };
  };
  const Field empty;
  expect_silence(failing(empty, "has 0 entries"));
  const ScopedVariable log("OCTKEEP_LOG", "on");
  expect_line("has 0 entries", failing(empty, "has 0 entries"));
  octkeep::Settings<2> settings;
  settings.rtol = 2;
  transfer.set(settings);
  expect_line("has rtol", failing(host.u, "has rtol"));
}

inline std::vector<Case> warning_cases() {
  return {CASE(bounds_that_injection_cannot_apply_earn_a_warning),
          CASE(an_element_with_no_mass_earns_one_warning_unless_it_is_injected),
          CASE(vector_elements_get_the_stock_values_unasked),

          CASE(failures_of_the_adapter_and_of_the_plugin_are_logged_once_on_request)};
}
