#include "forest/old_mesh.h"

#include <string.h>

#include "core/messages.h"

/* A cell travels as these words, then its map, then its values field after field. */
enum { WORD_KEY = 0, WORD_VOLUME = 2, WORD_DIAGONAL = 3, WORD_MAP_LENGTH = 4, HEAD_WORDS = 5 };

static size_t value_words(const Snapshot *snapshot) {
  size_t words = 0;
  for (size_t field = 0; field < snapshot->field_count; ++field)
    words += snapshot->fields[field].width;
  return words;
}

static bool pack(Pool *pool, OldCell cell, int rank, Messages *messages) {
  const Snapshot *snapshot = cell.snapshot;
  const Shape shape = old_shape(cell);
  const size_t length = shape.map ? map_length(snapshot->cells.dim, map_degree(shape.map)) : 0;
  Word *words = messages_add(pool, messages, rank, HEAD_WORDS + length + value_words(snapshot));
  if (!words) return false;
  memcpy(words + WORD_KEY, &snapshot->cells.keys[cell.index], sizeof(Key));
  words[WORD_VOLUME].real = shape.volume;
  words[WORD_DIAGONAL].real = old_diagonal(cell);
  words[WORD_MAP_LENGTH].integer = (int64_t)length;
  if (shape.map) memcpy(words + HEAD_WORDS, shape.map, length * sizeof(Word));
  words += HEAD_WORDS + length;
  for (size_t field = 0; field < snapshot->field_count; words += snapshot->fields[field++].width)
    memmove(words, old_values(cell, field, &words->real),
            snapshot->fields[field].width * sizeof(Word));
  return true;
}

static bool unpack(Pool *pool, const Word *words, Snapshot *snapshot, size_t cell) {
  const size_t length = (size_t)words[WORD_MAP_LENGTH].integer;
  const Shape shape = {words[WORD_VOLUME].real, length ? &words[HEAD_WORDS].real : NULL};
  memcpy(&snapshot->cells.keys[cell], words + WORD_KEY, sizeof(Key));
  snapshot->cells.diagonals[cell] = (float)words[WORD_DIAGONAL].real;
  words += HEAD_WORDS + length;
  for (const OldValues *field = snapshot->fields; field < snapshot->fields + snapshot->field_count;
       words += field++->width)
    memcpy(field->values + cell * field->width, words, field->width * sizeof(Word));
  return cells_set_shape(pool, &snapshot->cells, cell, shape);
}

/* The cells from *first up to *last overlap the positions from `start` up to `end`. */
static void find_overlap(const Cells *cells, Position start, Position end, size_t *first,
                         size_t *last) {
  *first = key_search(cells->count, cells->keys, key_at(start, 0));
  if (*first > 0 && key_end(cells->dim, cells->keys[*first - 1]) > start) --*first;
  *last = start == end ? *first : key_search(cells->count, cells->keys, key_at(end, 0));
}

static void post_cells(Pool *pool, const Snapshot *own, const Position *cuts, Messages *messages) {
  const Ranks *ranks = pool_ranks(pool);
  const Cells *cells = &own->cells;
  if (cells->count == 0) return;
  const Position end = key_end(cells->dim, cells->keys[cells->count - 1]);
  int rank = (int)key_search((size_t)ranks->size, cuts + 1, key_start(cells->keys[0]) + 1);
  for (; rank < ranks->size && cuts[rank] < end; ++rank) {
    if (rank == ranks->rank) continue;
    size_t first = 0;
    size_t last = 0;
    find_overlap(cells, cuts[rank], cuts[rank + 1], &first, &last);
    for (size_t cell = first; cell < last; ++cell)
      if (!pack(pool, (OldCell){own, cell}, rank, messages)) return;
  }
}

static bool make_room(Pool *pool, const Snapshot *own, size_t count, Snapshot *received) {
  cells_create(pool, own->cells.dim, count, &received->cells);
  received->cells.diagonals = TAKE(pool, float, count);
  received->field_count = own->field_count;
  received->fields = TAKE(pool, OldValues, own->field_count);
  for (size_t field = 0; received->fields && field < own->field_count; ++field) {
    const size_t width = own->fields[field].width;
    received->fields[field] = (OldValues){width, NULL, TAKE(pool, double, count *width)};
  }
  return !failed(pool_ranks(pool));
}

static void receive_cells(Pool *pool, const Messages *messages, OldMesh *old_mesh) {
  const Snapshot *own = old_mesh->own;
  const size_t fixed = HEAD_WORDS + value_words(own);
  size_t count = 0;
  for (size_t i = 0, at = 0; i < messages->count; ++i) {
    for (; at < messages->list[i].first + messages->list[i].count; ++count)
      at += fixed + (size_t)messages->words[at + WORD_MAP_LENGTH].integer;
    if (messages->list[i].rank < pool_ranks(pool)->rank) old_mesh->lower_count = count;
  }
  old_mesh->count += count;
  if (old_mesh->count > UINT32_MAX)
    fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED,
         "%zu old cells lie under the new ones. Coarsen by fewer levels at a time.",
         old_mesh->count);
  if (!make_room(pool, own, count, &old_mesh->received)) return;
  const Word *words = messages->words;
  for (size_t cell = 0; cell < count && unpack(pool, words, &old_mesh->received, cell); ++cell)
    words += fixed + (size_t)words[WORD_MAP_LENGTH].integer;
}

void old_mesh_migrate(Pool *pool, const Snapshot *own, const Position *cuts, OldMesh *old_mesh) {
  Ranks *ranks = pool_ranks(pool);
  *old_mesh = old_mesh_of_own(own);
  if (ranks->size == 1) return;
  size_t last = 0;
  find_overlap(&own->cells, cuts[ranks->rank], cuts[ranks->rank + 1], &old_mesh->own_first, &last);
  old_mesh->count = old_mesh->own_count = last - old_mesh->own_first;

  Pool temporary = pool_beside(pool);
  Messages outgoing = {0};
  Messages incoming = {0};
  post_cells(&temporary, own, cuts, &outgoing);
  messages_deliver(&temporary, &outgoing, &incoming);
  receive_cells(pool, &incoming, old_mesh);
  pool_empty(&temporary);
}

/* How many cells from `cell` on are the old ones from `place` on. */
static size_t count_kept(const OldMesh *old_mesh, size_t place, const Cells *cells, size_t cell) {
  const size_t own_end = old_mesh->lower_count + old_mesh->own_count;
  const size_t end = place < old_mesh->lower_count ? old_mesh->lower_count
                     : place < own_end             ? own_end
                                                   : old_mesh->count;
  const size_t limit = end - place < cells->count - cell ? end - place : cells->count - cell;
  const OldCell old = old_mesh_cell(old_mesh, place);
  const Key *old_keys = old.snapshot->cells.keys + old.index;
  const double *old_volumes = old.snapshot->cells.volumes + old.index;
  const Key *keys = cells->keys + cell;
  const double *volumes = cells->volumes + cell;
  size_t k = 0;
  while (k < limit && keys[k] == old_keys[k] && volumes[k] > 0 && volumes[k] == old_volumes[k]) ++k;
  return k;
}

bool old_mesh_match(Pool *pool, const OldMesh *old_mesh, const Cells *cells, Match *match) {
  uint32_t *sources = TAKE(pool, uint32_t, cells->count);
  Kept *kept = TAKE(pool, Kept, 1);
  size_t runs = 0;
  for (size_t cell = 0, place = 0; cell < cells->count && !failed(pool_ranks(pool));) {
    const Position start = key_start(cells->keys[cell]);
    while (place + 1 < old_mesh->count &&
           key_start(old_key(old_mesh_cell(old_mesh, place + 1))) <= start)
      ++place;
    const uint32_t count = (uint32_t)count_kept(old_mesh, place, cells, cell);
    sources[cell++] = (uint32_t)place;
    if (count == 0) continue;
    kept[runs++] = (Kept){(uint32_t)cell - 1, count};
    kept = pool_reserve(pool, kept, runs + 1, sizeof(Kept));
    for (uint32_t k = 1; k < count; ++k) sources[cell++] = (uint32_t)++place;
  }
  if (failed(pool_ranks(pool))) return false;
  kept[runs] = (Kept){(uint32_t)cells->count, 0};
  *match = (Match){sources, kept};
  return true;
}
