#include "core/history_rows.h"

#include <ctype.h>
#include <float.h>
#include <inttypes.h>

/* NULL after the last. */
static const char *column_name(const Model *model, int column) {
  static const char *const NAMES[COMMON] = {
      "step", "time", "cells", "mass", "energy", "energy_jump", "step_seconds", "transfer_seconds"};
  if (column < COMMON) {
    return NAMES[column];
  }
  return column < MAX_ROW ? model->columns[column - COMMON] : NULL;
}

void rows_write_header(FILE *file, const Model *model) {
  for (int i = 0; column_name(model, i); ++i) {
    (void)fprintf(file, "%s%c", column_name(model, i), column_name(model, i + 1) ? ',' : '\n');
  }
}

void rows_write(FILE *file, const Model *model, const double row[MAX_ROW]) {
  for (int i = 0; column_name(model, i); ++i) {
    (void)fprintf(file, "%.17g%c", row[i], column_name(model, i + 1) ? ',' : '\n');
  }
}

/* Notes the problem, and returns false. */
__attribute__((format(printf, 2, 3))) static bool refuse(RowReader *reader, const char *format,
                                                         ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(reader->problem, sizeof reader->problem, format, arguments);
  va_end(arguments);
  return false;
}

static bool is_blank(const char *text, size_t size) {
  while (size > 0 && isspace((unsigned char)text[size - 1])) {
    --size;
  }
  return size == 0;
}

void rows_start(const char *text, size_t size, const Simulation *simulation, double mass,
                RowReader *reader) {
  const Model *model = simulation->problem->model;
  *reader = (RowReader){.simulation = simulation, .mass = mass, .last_step = -1};
  if (!csv_find_header(text, size, column_name(model, STEP), &reader->csv)) {
    if (!is_blank(text, size)) {
      refuse(reader,
             "it has no header, with \"step\" and the other columns' names between commas, "
             "semicolons or tabs");
    }
    return;
  }
  reader->width = reader->csv.count;
  for (int i = 0; column_name(model, i) && !reader->problem[0]; ++i) {
    reader->places[i] = csv_find_cell(&reader->csv, column_name(model, i));
    if (reader->places[i] < 0) {
      refuse(reader, "the header on line %d has no column \"%s\"", reader->csv.line,
             column_name(model, i));
    }
  }
}

static bool read_numbers(RowReader *reader, double row[MAX_ROW]) {
  const Model *model = reader->simulation->problem->model;
  const Csv *csv = &reader->csv;
  if (csv->count > reader->width) {
    return refuse(reader, "line %d has %d cells, and the header %d%s", csv->line, csv->count,
                  reader->width,
                  csv->separator == ',' ? ", as if decimal commas had split its numbers" : "");
  }
  for (int i = 0; column_name(model, i); ++i) {
    const char *cell = csv->cells[reader->places[i]];
    const bool counts = i == STEP || i == CELLS;
    if (!cell[0] && csv->next == csv->end) {
      return refuse(reader, "it ends too early, in the middle of line %d", csv->line);
    }
    if (!cell[0]) {
      return refuse(reader, "line %d has no \"%s\"", csv->line, column_name(model, i));
    }
    if (!(counts ? csv_to_count : csv_to_real)(cell, &row[i]) ||
        (i < COMMON && !isfinite(row[i]))) {
      return refuse(reader, "line %d has \"%s\" for \"%s\", which is not a plain %snumber",
                    csv->line, cell, column_name(model, i), counts ? "whole " : "");
    }
  }
  return true;
}

static bool check_order(RowReader *reader, double step) {
  const int line = reader->csv.line;
  if (reader->last_step < 0 && step != 0) {
    return refuse(reader, "its first row, on line %d, is of step %.0f and not of step 0", line,
                  step);
  }
  if (step <= reader->last_step) {
    return refuse(reader, "line %d has step %.0f after step %.0f", line, step, reader->last_step);
  }
  if (step > reader->simulation->step) {
    return refuse(reader, "it has no row for the checkpoint's step, %d, before line %d",
                  reader->simulation->step, line);
  }
  return true;
}

/* A spreadsheet keeps at most 15 digits, and a mass that it has rounded would show as a drift. A
 * mass with more digits is ours, and may differ by the round-off of another machine. */
static bool check_against_checkpoint(RowReader *reader, const double row[MAX_ROW]) {
  const Mesh *mesh = &reader->simulation->mesh;
  const Csv *csv = &reader->csv;
  char digits[CSV_CELL_SIZE];
  (void)snprintf(digits, sizeof digits, "%.*g", DBL_DIG, row[MASS]);
  const bool rounded = strtod(digits, NULL) == row[MASS];
  const double tolerance = (rounded ? 4 * DBL_EPSILON : 1e-12) * fmax(1, fabs(reader->mass));
  if (row[CELLS] != (double)mesh->global_cell_count) {
    return refuse(reader,
                  "line %d has %.0f cells, and the checkpoint %" PRId64 ", so it is of another run",
                  csv->line, row[CELLS], mesh->global_cell_count);
  }
  if (fabs(row[MASS] - reader->mass) > tolerance) {
    return refuse(reader,
                  "line %d has the mass %s, and the checkpoint %.17g, so %sit is of another run",
                  csv->line, csv->cells[reader->places[MASS]], reader->mass,
                  rounded ? "its numbers have been rounded, or " : "");
  }
  return true;
}

bool rows_read(RowReader *reader, double row[MAX_ROW]) {
  const int checkpoint_step = reader->simulation->step;
  if (reader->problem[0] || reader->last_step == checkpoint_step) {
    return false;
  }
  if (!csv_read_row(&reader->csv)) {
    return reader->last_step >= 0 &&
           refuse(reader, "it ends too early, at step %.0f, and the checkpoint is at step %d",
                  reader->last_step, checkpoint_step);
  }
  if (!read_numbers(reader, row) || !check_order(reader, row[STEP])) {
    return false;
  }
  reader->last_step = row[STEP];
  return row[STEP] < checkpoint_step || check_against_checkpoint(reader, row);
}
