/* Each wrong argument of the general way in, given on one rank, is refused with the same message on
 * all, and the mended call is then taken. */
#define SUITE "general_bad_input"
#include "general/problem.h"

typedef struct {
  octkeep_status status;
  const char *words;
} Refusal;

static Refusal wrong(const char *words) { return (Refusal){OCTKEEP_ERROR_ARGUMENT, words}; }
static Refusal beyond(const char *words) { return (Refusal){OCTKEEP_ERROR_UNSUPPORTED, words}; }

static octkeep_overlap *find_overlap(const Problem *p, int32_t relation) {
  octkeep_overlap *overlap = p->overlaps;
  while (overlap->relation != relation && overlap < p->overlaps + p->adaptation.overlap_count - 1)
    overlap++;
  return overlap;
}

/* Each of these spoils a problem in its way number `row`, and returns no words after the last. */

static Refusal spoil_cells(Problem *p, int row) {
  octkeep_adaptation *adaptation = &p->adaptation;
  switch (row) {
    case 0:
      return adaptation->size = 0, wrong("octkeep_adaptation size");
    case 1:
      return adaptation->dimension = 0, wrong("dimension");
    case 2:
      return adaptation->dimension = 4, wrong("dimension");
    case 3:
      return adaptation->reserved = 1, wrong("reserved");
    case 4:
      return adaptation->kinds = NULL, wrong("kinds NULL");
    case 5:
      return adaptation->placements = NULL, wrong("placements NULL");
    case 6:
      return adaptation->overlaps = NULL, wrong("overlaps NULL");
    case 7:
      return adaptation->old_cells = NULL, wrong("octkeep_cells NULL");
    case 8:
      return p->after.described.size = 3, wrong("octkeep_cells size");
    case 9:
      return p->before.kinds[0] = -1, wrong("old kind");
    case 10:
      return p->after.kinds[0] = (int32_t)adaptation->kind_count, wrong("new kind");
    case 11:
      return p->before.jacobians[0] = -1, wrong("old Jacobian");
    case 12:
      return p->after.jacobians[0] = NAN, wrong("new Jacobian");
    case 13:
      return p->after.described.map = NULL, wrong("new map");
    case 14:
      return p->before.described.map = NULL, wrong("old map");
    case 15:
      return p->kinds[p->after.kinds[0]].point_count = 0, wrong("rule");
    case 16:
      return p->kinds[p->after.kinds[0]].points = NULL, wrong("rule");
    case 17:
      return *(double *)p->kinds[p->after.kinds[0]].weights = 0, wrong("positive weights");
    case 18:
      return *(double *)p->kinds[p->after.kinds[0]].points = NAN, wrong("finite points");
    case 19:
      return p->after.described.shares = NEW(double, p->after.described.count), wrong("new share");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_overlaps(Problem *p, int row) {
  octkeep_overlap *merged = find_overlap(p, OCTKEEP_OVERLAP_MERGED);
  octkeep_overlap *split = find_overlap(p, OCTKEEP_OVERLAP_SPLIT);
  octkeep_placement *placement = &p->placements[merged->placement];
  size_t *count = &p->adaptation.overlap_count;
  switch (row) {
    case 0:
      return merged->new_cell = -1, wrong("overlap range");
    case 1:
      return merged->old_cell = (int32_t)p->before.described.count, wrong("overlap range");
    case 2:
      return merged->relation = 4, wrong("overlap range");
    case 3:
      return merged->relation = -1, wrong("overlap range");
    case 4:
      return split->placement = INT32_MAX, wrong("overlap range");
    case 5:
      return merged->placement = -1, wrong("overlap range");
    case 6:
      return --*count, wrong("cover");
    case 7:
      return p->overlaps[(*count)++] = *merged, wrong("order");
    case 8:
      return merged[1] = merged[0], wrong("more than once");
    case 9:
      return merged->relation = OCTKEEP_OVERLAP_CHANGED, wrong("cover");
    case 10:
      return placement->origin[0] = NAN, wrong("placement finite");
    case 11:
      return placement->axes[1][0] = INFINITY, wrong("placement finite");
    case 12:
      return *placement = (octkeep_placement){0}, wrong("placement volume");
    case 13:
      return *placement = (octkeep_placement){.axes = {{2}, {0, 1}, {0, 0, 1}}},
             wrong("placement volume");
    case 14:
      return p->after.kinds[find_overlap(p, OCTKEEP_OVERLAP_KEPT)->new_cell] = 0,
                                            wrong("kept kind");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_space(Problem *p, int row) {
  octkeep_element *element = &p->of_kind[p->after.kinds[0]];
  switch (row) {
    case 0:
      return p->space.element = OCTKEEP_ELEMENT_Q, wrong("OCTKEEP_ELEMENT_CONTINUOUS");
    case 1:
      return p->space.elements = NULL, wrong("octkeep_elements NULL");
    case 2:
      return p->elements.of_kind = NULL, wrong("of_kind");
    case 3:
      return p->elements.evaluate = NULL, wrong("evaluate");
    case 4:
      return p->elements.coupled_count = -1, wrong("coupled_count");
    case 5:
      return p->elements.reserved = 1, wrong("reserved");
    case 6:
      return element->dof_count = -1, wrong("DoFs");
    case 7:
      return element->basis = 3, wrong("basis");
    case 8:
      return element->dof_count = OCTKEEP_MAX_CELL_DOFS, wrong("rule points");
    case 9:
      return p->space.cell_dofs = NULL, wrong("cell_dofs");
    case 10:
      return p->cell_dofs[1] = -1, wrong("DoF");
    case 11:
      return p->cell_dofs[1] = (int32_t)p->dof_count, wrong("DoF");
    case 12:
      return p->space.owned_count = p->dof_count + 1, wrong("owned");
    case 13:
      return p->masters[0] = INT32_MAX, wrong("master|constraint");
    case 14:
      return *(double *)p->constraints.weights = NAN, wrong("weight|constraint");
    case 15:
      return p->space.lnodes = p, wrong("lnodes");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_fields(Problem *p, int row) {
  const size_t last = p->field_count - 1;
  switch (row) {
    case 0:
      return p->fields[last].old_values = NULL, wrong("old_values");
    case 1:
      return p->old_values[last][2] = NAN, wrong("NaN old_values");
    case 2:
      return p->old_values[last][0] = -INFINITY, wrong("infinite old_values");
    case 3:
      return p->fields[last].values = NULL, wrong("values");
    case 4:
      for (size_t i = 0; i < p->dof_count; i++) p->values[last][i] = NAN;
      return wrong("NaN host's transfer");
    case 5:
      return p->field_count = 0, wrong("no fields");
    case 6:
      return p->fields[last].space = NULL, wrong("space");
    case 7:
      return p->fields[0].quadrature_points = 3, (Refusal){OCTKEEP_ERROR_SETTING, "quadrature"};
    default:
      return wrong(NULL);
  }
}

/* No array is read beyond a limit, so the counts alone are raised. */
static Refusal exceed_limit(Problem *p, int row) {
  const size_t many = OCTKEEP_MAX_LOCAL_SIZE + 1;
  switch (row) {
    case 0:
      return p->adaptation.kind_count = OCTKEEP_MAX_KINDS + 1, beyond("kinds limit 4096");
    case 1:
      return p->adaptation.placement_count = many, beyond("placements limit");
    case 2:
      return p->adaptation.overlap_count = many, beyond("overlaps limit");
    case 3:
      return p->before.described.count = many, beyond("cells limit");
    case 4:
      return p->after.described.count = many, beyond("cells limit");
    case 5:
      return p->space.dof_count = many, beyond("DoFs limit");
    case 6:
      return p->kinds[p->after.kinds[0]].point_count = OCTKEEP_MAX_CELL_POINTS + 1,
             beyond("points limit");
    case 7:
      return p->of_kind[p->after.kinds[0]].dof_count = OCTKEEP_MAX_CELL_DOFS + 1,
             beyond("DoFs limit");
    case 8:
      return p->elements.coupled_count = OCTKEEP_MAX_COUPLED + 1, beyond("coupled_count limit");
    case 9:
      return p->field_count = OCTKEEP_MAX_FIELDS + 1, beyond("fields limit");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_coupling(Problem *p, int row) {
  switch (row) {
    case 0:
      return p->field_count--, wrong("couples exactly");
    case 1:
      return p->fields[1].bounds = OCTKEEP_BOUNDS_AUTO, beyond("couple bounds");
    case 2:
      return p->fields[1].moments = OCTKEEP_MOMENTS_FIRST, beyond("couple moments");
    case 3:
      return p->fields[0].group = "velocity", beyond("group");
    case 4:
      return p->fields[0].weight_field = "v", beyond("couple weight_field");
    case 5:
      return p->ids[0] = INT64_MAX, wrong("global id");
    case 6:
      return p->space.dof_count = OCTKEEP_MAX_LOCAL_SIZE, beyond("coupled DoFs");
    default:
      return wrong(NULL);
  }
}

/* The other ranks spoil a problem that they do not use, to learn what to expect. */
static void expect_each_refused(int dimension, int components, Refusal (*spoil)(Problem *, int)) {
  const Elements elements = {.degrees = patchy, .components = components};
  for (int row = 0;; row++) {
    variant("%d components, row %d", components, row);
    const size_t mark = scratch_mark();
    const Piecewise old = piecewise_of(fine_on_the_left(dimension, BENT), elements, NULL);
    Problem *spoilt = problem_new(old, fine_on_the_right(dimension, BENT), elements, NULL);
    Problem *sound = problem_new(old, spoilt->new.mesh, elements, NULL);
    const Refusal refusal = spoil(spoilt, row);
    if (!refusal.words) return;
    octkeep_context *own = spoilt->context;
    spoilt->context = sound->context;
    const octkeep_status status = problem_attempt(is_culprit() ? spoilt : sound);
    spoilt->context = own;
    EXPECT_REFUSAL(sound->context, status, refusal.status, refusal.words);
    if (row % 8 == 4) {
      problem_solve(sound);
      expect_masses_kept(sound);
    }
    scratch_release(mark);
  }
}

/* None of these checks depends on the dimension, so the second run has coupled fields instead. */
TEST(bad_cells_are_refused) { expect_each_refused(2, dimension - 1, spoil_cells); }
TEST(bad_overlaps_are_refused) { expect_each_refused(2, dimension - 1, spoil_overlaps); }
TEST(bad_spaces_are_refused) { expect_each_refused(2, dimension - 1, spoil_space); }
TEST(bad_fields_are_refused) { expect_each_refused(2, dimension - 1, spoil_fields); }
TEST(each_limit_is_enforced) { expect_each_refused(2, dimension - 1, exceed_limit); }
TEST(what_coupled_fields_cannot_have_is_refused) {
  expect_each_refused(2, dimension, spoil_coupling);
}
