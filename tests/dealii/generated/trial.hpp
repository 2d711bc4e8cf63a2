// Makes one drawn use of the transfer, and judges it by deal.II's own class and integrals.
#pragma once

#include <unistd.h>

#include <filesystem>

#include "holders.hpp"

// deal.II's class, on vectors that are as they should be.
template <int dim>
class Peer {
 public:
  Peer(const Body<dim> &body, std::vector<Field> given) : body(body), old(std::move(given)) {
    std::vector<const Field *> inputs;
    for (Field &field : old) field.update_ghost_values(), inputs.push_back(&field);
    if (body.draw.is_serial)
      serial.emplace(body.dofs).prepare_for_coarsening_and_refinement(old);
    else
      distributed.emplace(body.dofs, body.draw.averages || body.draw.change == Change::activate)
          .prepare_for_coarsening_and_refinement(inputs);
  }

  std::vector<Field> results() {
    std::vector<Field> fields(old.size(), body.new_field());
    std::vector<Field *> outputs;
    outputs.reserve(fields.size());
    for (Field &field : fields) outputs.push_back(&field);
    serial ? serial->interpolate(old, fields) : distributed->interpolate(outputs);
    for (Field &field : fields) field = body.completed(field);
    return fields;
  }

 private:
  const Body<dim> &body;
  std::vector<Field> old;
  std::optional<Stock<dim>> distributed;
  std::optional<octkeep::internal::SerialStock<dim, Field>> serial;
};

template <int dim, class Holder>
class Trial {
 public:
  explicit Trial(const Draw &draw) : draw(draw), body(draw) {
    for (unsigned sort = draw.passed == Passed::wall ? walled : rough; sort < sort_count; ++sort)
      sorts.push_back(Sort(sort));
    vectors.resize(sorts.size());
    for (Holder &vector : vectors) inputs.push_back(&vector), outputs.push_back(&vector);
  }

  void run() {
    body.roughen();
    Transfer transfer(body.mappings[0], body.dofs, draw.averages);
    octkeep::Settings<dim> settings;
    settings.scheme = draw.change == Change::inject ? Scheme::injection : Scheme::from_environment;
    // A new cell's node on which old ones come to hang gets its value from the solve.
    if (draw.change == Change::activate) settings.rtol = 1e-13;
    transfer.set(settings);
    prepare(transfer);
    const std::vector<Field> old = fields();
    const std::vector<double> masses = masses_of(old);
    Peer<dim> peer(body, old);
    body.change_mesh();
    if (draw.repaints) body.repaint();
    const std::vector<Field> theirs = peer.results();
    for (Holder &vector : vectors) make_room(body, vector);
    draw.passed == Passed::nothing ? transfer.interpolate(outputs)
                                   : transfer.interpolate(outputs, body.constraints);
    std::vector<Field> ours;
    for (const Holder &vector : vectors) ours.push_back(copied_out(body, vector));
    // In 3D, deal.II's hp constraints can make a refined space lack a function that the old one
    // had.
    const bool is_nested =
        dim == 2 || draw.space != Space::hp || change(masses[0], masses_of(theirs)[0]) < 1e-13;
    for (std::size_t k = 0; k < sorts.size(); ++k) judge(sorts[k], is_nested, ours[k], theirs[k]);
    const std::vector<double> now = masses_of(ours);
    for (std::size_t k = 0; draw.change != Change::inject && k < now.size(); ++k)
      expect_at_most(change(masses[k], now[k]), 1e-13, "the drift of mass " + std::to_string(k));
  }

 private:
  using Transfer = octkeep::SolutionTransfer<dim, Holder>;

  std::vector<Field> fields() const {
    std::vector<Field> result;
    for (const Sort sort : sorts) result.push_back(body.field(sort));
    return result;
  }

  std::vector<double> masses_of(const std::vector<Field> &list) {
    std::vector<double> masses;
    for (const Field &field : list)
      for (unsigned c = 0; c < body.elements.n_components(); ++c)
        masses.push_back(body.mass_of(field, c));
    return masses;
  }

  void fill(const std::function<void(Field &)> &spoil = nullptr) {
    for (std::size_t k = 0; k < sorts.size(); ++k) {
      Field field = body.field(sorts[k]);
      field.zero_out_ghost_values();
      if (spoil) spoil(field);
      field.update_ghost_values();
      copy_in(body, field, vectors[k]);
    }
  }

  void unset_hanging(Field &field) const {
    AffineConstraints<double> hanging;
    octkeep::internal::reinit(hanging, body.dofs.locally_owned_dofs(), body.relevant);
    DoFTools::make_hanging_node_constraints(body.dofs, hanging);
    for (const auto i : body.dofs.locally_owned_dofs())
      if (hanging.is_constrained(i)) field(i) = draw.seed % 2 == 0 ? 0 : field(i) + 1e-6;
  }

  void before_preparing(Transfer &transfer) {
    if (draw.order == Order::moved_back) GridTools::scale(2, *body.tria);
    if (draw.order == Order::unset_hanging) fill([&](Field &field) { unset_hanging(field); });
    if (draw.order == Order::filled_late || draw.order == Order::filled_by_signal)
      fill([&](Field &field) {
        std::fill(field.begin(), field.end(), draw.seed % 2 == 0 ? 7 : NAN);
      });
    if constexpr (std::is_same_v<Holder, Field>)
      for (Holder &vector : vectors)
        if (draw.order == Order::ghosts_late) vector.zero_out_ghost_values();
    if (draw.order == Order::dropped)
      Transfer(transfer).prepare_for_coarsening_and_refinement(inputs);
    if (draw.order == Order::twice || draw.order == Order::saved_first)
      transfer.prepare_for_coarsening_and_refinement(inputs);
    if (draw.order == Order::saved_first) expect_checkpoint();
  }

  void prepare(Transfer &transfer) {
    fill();
    if (draw.order != Order::saved_first) body.flag_change();
    before_preparing(transfer);
    if (draw.order == Order::saved_first) body.flag_change();
    draw.order == Order::for_checkpoint ? transfer.prepare_for_serialization(inputs)
                                        : transfer.prepare_for_coarsening_and_refinement(inputs);
    if (draw.order == Order::moved_back) GridTools::scale(0.5, *body.tria);
    if (draw.order == Order::renumbered) {
      DoFRenumbering::Cuthill_McKee(body.dofs, true);
      body.constrain_space();
    }
    if (draw.order == Order::ghosts_late || draw.order == Order::filled_late ||
        draw.order == Order::renumbered)
      fill();
    if (draw.order == Order::filled_by_signal)
      body.tria->signals.pre_distributed_refinement.connect([this] { fill(); });
  }

  void expect_checkpoint() {
    namespace fs = std::filesystem;
    using Forest = parallel::distributed::Triangulation<dim>;
    const int id = Utilities::MPI::max(static_cast<int>(getpid()), MPI_COMM_WORLD);
    const fs::path folder = fs::temp_directory_path() / ("octkeep-generated-" + std::to_string(id));
    if (this_rank() == 0) fs::create_directory(folder);
    MPI_Barrier(MPI_COMM_WORLD);
    static_cast<Forest &>(*body.tria).save(folder / "mesh");
    MPI_Barrier(MPI_COMM_WORLD);
    expect(fs::exists(folder / "mesh_fixed.data"), "the checkpoint has no values");
    if (fs::exists(folder / "mesh_fixed.data")) {
      Body<dim> loaded(draw);
      loaded.start(0);
      static_cast<Forest &>(*loaded.tria).load(folder / "mesh");
      loaded.set_up_space();
      std::vector<Field> read(sorts.size(), loaded.new_field());
      std::vector<Field *> pointers;
      pointers.reserve(read.size());
      for (Field &field : read) pointers.push_back(&field);
      Stock<dim>(loaded.dofs).deserialize(pointers);
      expect_at_most(change(body.mass_of(body.field(sorts.back()), 0),
                            loaded.mass_of(loaded.completed(read.back()), 0)),
                     1e-13, "the checkpoint's error");
    }
    MPI_Barrier(MPI_COMM_WORLD);
    if (this_rank() == 0) fs::remove_all(folder);
  }

  // Over the points where `counts`, in cells that have DoFs.
  double largest(const Field &field, const std::function<bool(const Point<dim> &)> &counts) {
    body.look_at(field);
    return body.largest(
        [&](const auto &v, const Point<dim> &x) { return counts(x) ? v.linfty_norm() : 0; });
  }

  void judge(Sort sort, bool is_nested, const Field &ours, const Field &theirs) {
    Field gap = ours;
    gap -= theirs;
    const auto anywhere = [](const Point<dim> & /*x*/) { return true; };
    const bool is_straight = draw.domain != Domain::shell;
    if (draw.change == Change::inject ||
        (is_straight && ((draw.change == Change::refine && is_nested) ||
                         (sort == held && draw.space != Space::solid))))
      expect_at_most(largest(gap, anywhere), 1e-11,
                     "the distance from deal.II's field " + std::to_string(sort));
    if (sort == held && draw.space == Space::solid) {
      body.look_at(ours);
      const double edge = (dim == 2 ? 0.625 : 0.75) - 1e-9;
      expect_at_most(body.largest([&](const auto &v, const Point<dim> &x) {
        return body.unsheared(x)[0] < edge ? std::abs(v[0] - 2) : 0;
      }),
                     1e-11, "the change of a uniform field");
    }
    if (sort != walled || !is_straight || !draw.is_continuous()) return;
    body.look_at(gap);
    const auto is_on_wall = [&](const Point<dim> &x) {
      return std::abs(x[1]) < 1e-9 && (draw.space != Space::solid || x[0] < 0.49 ||
                                       (x[0] > 0.99 && draw.domain != Domain::periodic));
    };
    expect_at_most(body.largest([&](const auto &v, const Point<dim> &x) {
      return is_on_wall(x) ? std::abs(v[0]) : 0;
    }),
                   1e-11, "the distance from deal.II's wall");
  }

  Draw draw;
  Body<dim> body;
  std::vector<Sort> sorts;
  std::deque<Holder> vectors;
  std::vector<const Holder *> inputs;
  std::vector<Holder *> outputs;
};
