// Integrals and projections by MFEM alone, against which the tests hold the transfer.
#ifndef OCTKEEP_TESTS_MFEM_JUDGE_HPP
#define OCTKEEP_TESTS_MFEM_JUDGE_HPP

#include <numeric>

#include "host.hpp"

inline MPI_Comm communicator_of(const GridFunction &x) {
  const auto *parallel = dynamic_cast<const ParMesh *>(x.FESpace()->GetMesh());
  return parallel != nullptr ? parallel->GetComm() : MPI_COMM_SELF;
}

// Calls visit(cell, map, point, weight) at each point of a rule of `extra` more than the order of
// the field times the Jacobian.
template <class Visit>
void for_each_point(const GridFunction &x, int extra, const Visit &visit) {
  const FiniteElementSpace &space = *x.FESpace();
  for (int cell = 0; cell < space.GetNE(); ++cell) {
    ElementTransformation &map = *space.GetElementTransformation(cell);
    const int order = space.GetFE(cell)->GetOrder() + map.OrderW() + extra;
    const IntegrationRule &rule = IntRules.Get(map.GetGeometryType(), order);
    for (int q = 0; q < rule.Size(); ++q) {
      map.SetIntPoint(&rule[q]);
      visit(cell, map, rule[q], rule[q].weight * map.Weight());
    }
  }
}

using Factor = std::function<double(ElementTransformation &, const IntegrationPoint &)>;

inline double mass(const GridFunction &x, int component = 0, const Factor &factor = nullptr,
                   int extra = 0) {
  long double sum = 0;
  for_each_point(x, extra, [&](int cell, auto &map, const auto &point, double weight) {
    sum += weight * x.GetValue(cell, point, component + 1) * (factor ? factor(map, point) : 1);
  });
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, communicator_of(x));
  return static_cast<double>(sum);
}

inline double change(double before, double after) { return std::abs(after / before - 1); }

inline double distance(const Vector &a, const Vector &b) {
  if (a.Size() != b.Size()) return INFINITY;
  double result = 0;
  for (int i = 0; i < a.Size(); ++i)
    result = std::isnan(a[i] - b[i]) ? INFINITY : std::max(result, std::abs(a[i] - b[i]));
  return result;
}

inline double highest(const Vector &x) { return largest(x.Size() > 0 ? x.Max() : -INFINITY); }
inline double lowest(const Vector &x) { return -largest(x.Size() > 0 ? -x.Min() : -INFINITY); }

// How far the field is from its constraints, and from its copies on other ranks.
inline double nonconformity(GridFunction &x) {
  const Vector before = x;
  conform(x);
  return distance(before, x);
}

// The L2 projection onto a coarser mesh of the same domain. It finds the new cell of each old
// quadrature point by its position, and knows nothing of parents and ranks.
class Projection {
 public:
  Projection(const GridFunction &old, int component) {
    std::vector<Sample> local;
    const int order = old.FESpace()->FEColl()->GetOrder();
    for_each_point(old, order, [&](int cell, auto &map, const auto &point, double weight) {
      Sample &sample = local.emplace_back();
      Vector position(sample.position.data(), map.GetSpaceDim());
      map.Transform(point, position);
      sample.load = weight * old.GetValue(cell, point, component + 1);
    });
    gather(local, communicator_of(old));
  }

  // `x` is scalar.
  void solve(GridFunction &x) const {
    FiniteElementSpace &space = *x.FESpace();
    BilinearForm form(&space);
    form.AddDomainIntegrator(new MassIntegrator);
    form.Assemble();
    form.Finalize();
    const IdentityOperator identity(x.Size());
    const Operator *given = space.GetProlongationMatrix();
    const Operator &prolongation = given != nullptr ? *given : identity;
    const RAPOperator matrix(prolongation, form.SpMat(), prolongation);
    Vector right(matrix.Height());
    prolongation.MultTranspose(loads(space), right);
    Vector solution(matrix.Height());
    solution = 0.0;
    CGSolver solver(communicator_of(x));
    solver.SetOperator(matrix);
    solver.SetRelTol(1e-15);
    solver.SetMaxIter(5000);
    solver.Mult(right, solution);
    prolongation.Mult(solution, x);
  }

 private:
  struct Sample {
    std::array<double, 3> position;
    double load;
  };

  void gather(const std::vector<Sample> &local, MPI_Comm comm) {
    int ranks = 0;
    MPI_Comm_size(comm, &ranks);
    const int count = 4 * static_cast<int>(local.size());
    std::vector<int> counts(ranks);
    std::vector<int> starts(ranks + 1);
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, comm);
    std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
    samples.resize(starts.back() / 4);
    MPI_Allgatherv(local.data(), count, MPI_DOUBLE, samples.data(), counts.data(), starts.data(),
                   MPI_DOUBLE, comm);
  }

  Vector loads(const FiniteElementSpace &space) const {
    Vector result(space.GetVSize());
    result = 0.0;
    for (int cell = 0; cell < space.GetNE(); ++cell) add_loads(space, cell, result);
    return result;
  }

  void add_loads(const FiniteElementSpace &space, int cell, Vector &result) const {
    IsoparametricTransformation map;
    space.GetMesh()->GetElementTransformation(cell, &map);
    InverseElementTransformation inverse(&map);
    inverse.SetSolverType(InverseElementTransformation::Newton);
    inverse.SetReferenceTol(1e-13);
    const auto [low, high] = bounding_box(map.GetPointMat());
    Array<int> dofs;
    space.GetElementDofs(cell, dofs);
    Vector shape(dofs.Size());
    for (Sample sample : samples) {
      const std::array<double, 3> &x = sample.position;
      if (x[0] < low[0] || x[0] > high[0] || x[1] < low[1] || x[1] > high[1] || x[2] < low[2] ||
          x[2] > high[2])
        continue;
      IntegrationPoint point;
      if (inverse.Transform(Vector(sample.position.data(), map.GetSpaceDim()), point) !=
          InverseElementTransformation::Inside)
        continue;
      space.GetFE(cell)->CalcShape(point, shape);
      result.AddElementVector(dofs, sample.load, shape);
    }
  }

  static std::array<std::array<double, 3>, 2> bounding_box(const DenseMatrix &nodes) {
    std::array<std::array<double, 3>, 2> box{};
    Vector row;
    for (int d = 0; d < nodes.Height(); ++d) {
      nodes.GetRow(d, row);
      box[0][d] = row.Min();
      box[1][d] = row.Max();
    }
    return box;
  }

  std::vector<Sample> samples;
};

#endif
