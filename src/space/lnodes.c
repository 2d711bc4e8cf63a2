#include "space/lnodes.h"

#include <string.h>

#include "core/hash.h"
#include "forest/p4est/reader.h"

Identities lnodes_identities(const void *lnodes, const Basis *basis) {
  const LnodesFacts facts = p4est_reader(basis->dim)->lnodes(lnodes);
  return (Identities){facts.owned_count, facts.node_count - facts.owned_count, NULL,
                      facts.ghost_ids, facts.first_id};
}

bool lnodes_read(Ranks *ranks, const void *lnodes, const Basis *basis, Numbering *numbering) {
  const LnodesFacts facts = p4est_reader(basis->dim)->lnodes(lnodes);
  if ((size_t)facts.degree + 1 != basis->n || facts.cell_size != basis->size ||
      facts.cell_count != numbering->cell_count)
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the lnodes have degree %d and %zu cells of %zu nodes, but the space has degree %zu "
        "and the mesh %zu cells. Make the lnodes anew after each change to the forest.",
        facts.degree, facts.cell_count, facts.cell_size, basis->n - 1, numbering->cell_count);
  if (facts.node_count > OCTKEEP_MAX_LOCAL_SIZE)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                "the lnodes have %zu nodes, and the limit is %d. Use more ranks.", facts.node_count,
                OCTKEEP_MAX_LOCAL_SIZE);
  if (!basis->symmetric)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                "the given nodes are not symmetric about 1/2, so rotated neighbours would not "
                "share them. Give symmetric nodes, or a numbering of your own.");
  numbering->count = numbering->stored_count = facts.node_count;
  numbering->cell_dofs = facts.cell_nodes;
  numbering->identities = lnodes_identities(lnodes, basis);
  return true;
}

/* How one hanging code constrains a cell. Node `nodes[r]` is interpolated from the entries
 * `counts[r]` of the cell's list that come next in `sources`. Many cells share each code. */
typedef struct {
  size_t row_count, entry_count;
  int32_t *nodes, *counts, *sources;
  double *weights;
} Pattern;

/* A bit for each direction along which the node is interpolated; 0 if it does not hang. */
static unsigned hanging_directions(const Basis *basis, unsigned code, const size_t index[3]) {
  const size_t dim = basis->dim == 2 ? 2 : 3;
  const unsigned all = (1U << dim) - 1;
  unsigned on_parent_boundary = 0;
  for (size_t d = 0; d < dim; ++d)
    on_parent_boundary |= (unsigned)(index[d] == (code >> d & 1) * (basis->n - 1)) << d;
  const unsigned along = all & ~on_parent_boundary;
  const bool on_face = (on_parent_boundary & code >> dim) != 0;
  const bool on_edge = (along & (along - 1)) == 0 && (along & code >> 2 * dim) != 0;
  return on_face || on_edge ? along : 0;
}

static void add_row(const Basis *basis, unsigned code, size_t node, Pattern *pattern) {
  const size_t n = basis->n;
  const size_t index[3] = {node % n, node / n % n, node / (n * n)};
  const unsigned along = hanging_directions(basis, code, index);
  if (!along) return;
  const size_t first = pattern->entry_count;
  size_t from[3];
  size_t to[3];
  const double *line[3];
  for (size_t d = 0; d < 3; ++d) {
    line[d] = along >> d & 1 ? basis->embedding[code >> d & 1] + index[d] * n : NULL;
    from[d] = line[d] ? 0 : index[d];
    to[d] = line[d] ? n : index[d] + 1;
  }
  for (size_t k = from[2]; k < to[2]; ++k)
    for (size_t j = from[1]; j < to[1]; ++j)
      for (size_t i = from[0]; i < to[0]; ++i) {
        const double weight =
            (line[0] ? line[0][i] : 1) * (line[1] ? line[1][j] : 1) * (line[2] ? line[2][k] : 1);
        if (weight == 0) continue;
        pattern->sources[pattern->entry_count] = (int32_t)(i + n * (j + n * k));
        pattern->weights[pattern->entry_count++] = weight;
      }
  pattern->nodes[pattern->row_count] = (int32_t)node;
  pattern->counts[pattern->row_count++] = (int32_t)(pattern->entry_count - first);
}

static bool make_pattern(Pool *pool, const Basis *basis, unsigned code, Pattern *pattern) {
  const size_t face = basis->size / basis->n;
  const size_t rows = basis->dim * face;
  pattern->nodes = TAKE(pool, int32_t, 2 * rows + rows * face);
  pattern->weights = TAKE(pool, double, rows *face);
  if (!pattern->weights) return false;
  pattern->counts = pattern->nodes + rows;
  pattern->sources = pattern->counts + rows;
  for (size_t node = 0; node < basis->size; ++node) add_row(basis, code, node, pattern);
  return true;
}

#define RECENT_ROWS 4096

/* The rows while they are written. */
typedef struct {
  size_t count, entry_count;
  int32_t *dofs, *masters;
  int64_t *starts;
  double *weights, *offsets;
  uint32_t *recent; /* [RECENT_ROWS], 1 + a row, by its hash */
} RowWriter;

static bool start_with_host_rows(Pool *pool, const Numbering *numbering, size_t more_rows,
                                 size_t more_entries, RowWriter *writer) {
  const octkeep_constraints *host = &numbering->rows;
  const size_t entries = host->count ? (size_t)host->starts[host->count] : 0;
  *writer = (RowWriter){.count = host->count, .entry_count = entries};
  writer->dofs = TAKE(pool, int32_t, host->count + more_rows);
  writer->masters = TAKE(pool, int32_t, entries + more_entries);
  writer->weights = TAKE(pool, double, entries + more_entries);
  if (host->offsets) writer->offsets = TAKE_ZEROED(pool, double, host->count + more_rows);
  writer->starts = TAKE(pool, int64_t, host->count + more_rows + 1);
  if (!writer->starts) return false;
  writer->starts[0] = 0;
  for (size_t row = 0; row < host->count; ++row) {
    writer->dofs[row] = host->dofs[row];
    writer->starts[row + 1] = host->starts[row + 1];
    if (host->offsets) writer->offsets[row] = host->offsets[row];
  }
  for (size_t j = 0; j < entries; ++j) {
    /* An index past the host's own must not pass for an implied DoF. */
    writer->masters[j] = (size_t)host->masters[j] < numbering->stored_count ? host->masters[j] : -1;
    writer->weights[j] = host->weights[j];
  }
  return true;
}

/* Whether the row just written, of `length` entries, repeats `row`. */
static bool repeats(const RowWriter *writer, size_t row, size_t length) {
  const size_t first = (size_t)writer->starts[row];
  if ((size_t)writer->starts[row + 1] - first != length) return false;
  for (size_t j = 0; j < length; ++j)
    if (writer->masters[first + j] != writer->masters[writer->entry_count + j] ||
        writer->weights[first + j] != writer->weights[writer->entry_count + j])
      return false;
  return true;
}

/* Cells that share a hanging node come close together, and give it the same row. So a small table
 * of recent rows finds nearly all of them; one that it misses costs only a second DoF. */
static void write_rows(const Pattern *pattern, const int32_t *listed, int32_t *cell_dofs,
                       size_t *dof_count, RowWriter *writer) {
  for (size_t row = 0, entry = 0; row < pattern->row_count; ++row) {
    const size_t length = (size_t)pattern->counts[row];
    uint64_t hash = 0;
    for (size_t j = writer->entry_count; j < writer->entry_count + length; ++j, ++entry) {
      writer->masters[j] = listed[pattern->sources[entry]];
      writer->weights[j] = pattern->weights[entry];
      hash = hash_add(1000003 * hash + (uint64_t)writer->masters[j], writer->weights[j]);
    }
    uint32_t *recent = &writer->recent[hash_bucket(hash, RECENT_ROWS)];
    if (!*recent || !repeats(writer, *recent - 1, length)) {
      writer->dofs[writer->count] = (int32_t)(*dof_count)++;
      writer->entry_count += length;
      writer->starts[++writer->count] = (int64_t)writer->entry_count;
      *recent = (uint32_t)writer->count;
    }
    cell_dofs[pattern->nodes[row]] = writer->dofs[*recent - 1];
  }
}

static bool imply(Pool *pool, Pool *temporary, const void *lnodes, const Basis *basis,
                  Numbering *numbering) {
  const unsigned code_mask = basis->dim == 2 ? 15 : 511;
  Pattern *patterns = TAKE_ZEROED(temporary, Pattern, code_mask + 1);
  uint16_t *codes = TAKE(temporary, uint16_t, numbering->cell_count);
  if (!codes) return false;
  p4est_reader(basis->dim)->hanging_codes(lnodes, codes);
  size_t rows = 0;
  size_t entries = 0;
  for (size_t cell = 0; cell < numbering->cell_count; ++cell) {
    if (!codes[cell]) continue;
    const unsigned code = codes[cell] & code_mask;
    if (!patterns[code].nodes && !make_pattern(temporary, basis, code, &patterns[code]))
      return false;
    rows += patterns[code].row_count;
    entries += patterns[code].entry_count;
  }
  if (rows == 0) return true;
  if (numbering->count + rows >= INT32_MAX)
    return fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED,
                "the lnodes have %zu hanging nodes, which is too many. Use more ranks.", rows);

  const int32_t *listed = numbering->cell_dofs;
  int32_t *cell_dofs = TAKE(pool, int32_t, numbering->cell_count * basis->size);
  RowWriter writer;
  if (!start_with_host_rows(pool, numbering, rows, entries, &writer)) return false;
  writer.recent = TAKE_ZEROED(temporary, uint32_t, RECENT_ROWS);
  if (!writer.recent) return false;
  memcpy(cell_dofs, listed, numbering->cell_count * basis->size * sizeof(int32_t));
  for (size_t cell = 0; cell < numbering->cell_count; ++cell)
    if (codes[cell])
      write_rows(&patterns[codes[cell] & code_mask], listed + cell * basis->size,
                 cell_dofs + cell * basis->size, &numbering->count, &writer);
  numbering->cell_dofs = cell_dofs;
  numbering->rows = (octkeep_constraints){.count = writer.count, .offsets = writer.offsets};
  numbering->rows.dofs = pool_shrink(pool, writer.dofs, writer.count * sizeof(int32_t));
  numbering->rows.starts = pool_shrink(pool, writer.starts, (writer.count + 1) * sizeof(int64_t));
  numbering->rows.masters = pool_shrink(pool, writer.masters, writer.entry_count * sizeof(int32_t));
  numbering->rows.weights = pool_shrink(pool, writer.weights, writer.entry_count * sizeof(double));
  return !failed(pool_ranks(pool));
}

bool lnodes_imply_hanging_nodes(Pool *pool, const void *lnodes, const Basis *basis,
                                Numbering *numbering) {
  Pool temporary = pool_beside(pool);
  const bool done = imply(pool, &temporary, lnodes, basis, numbering);
  pool_empty(&temporary);
  return done;
}
