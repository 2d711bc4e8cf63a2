/* The rows of a history as text, in both directions. */
#ifndef DEMO_HISTORY_ROWS_H
#define DEMO_HISTORY_ROWS_H

#include "core/csv.h"
#include "core/files.h"
#include "core/model.h"

/* The columns of every case. The model's own follow. */
enum { STEP, TIME, CELLS, MASS, ENERGY, ENERGY_JUMP, STEP_SECONDS, TRANSFER_SECONDS, COMMON };
enum { MAX_ROW = COMMON + MAX_COLUMNS };

void rows_write_header(FILE *file, const Model *model);
void rows_write(FILE *file, const Model *model, const double row[MAX_ROW]);

/* Reads the rows from step 0 to a checkpoint's step, between which some may be missing. */
typedef struct {
  const Simulation *simulation; /* as the checkpoint restored it */
  double mass;                  /* of its field */
  double last_step;             /* of the rows read so far, or -1 */
  int places[MAX_ROW];          /* of each column in the file */
  int width;                    /* of the header */
  Csv csv;
  char problem[MESSAGE_SIZE / 2]; /* why reading stopped, or empty if all is well */
} RowReader;

/* `reader` borrows the text. One that is blank, or only a header, has no rows and no problem. */
void rows_start(const char *text, size_t size, const Simulation *simulation, double mass,
                RowReader *reader);

/* Returns false after the checkpoint's row, or at a problem. */
bool rows_read(RowReader *reader, double row[MAX_ROW]);

#endif
