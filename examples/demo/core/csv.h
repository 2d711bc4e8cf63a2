/* Reading a table of numbers as spreadsheets save it: in UTF-8 or UTF-16, with any line ends, with
 * quoted cells, and with a decimal point or comma. */
#ifndef DEMO_CSV_H
#define DEMO_CSV_H

#include <stdbool.h>
#include <stddef.h>

enum { CSV_MAX_CELLS = 64, CSV_CELL_SIZE = 64 };

typedef struct {
  const char *next;
  const char *end;
  char separator;
  int line;  /* of the last row read, from 1 */
  int count; /* its cells, up to the last that is not empty */
  /* Without quotes and outer blanks. A cell that is too long ends in "...". */
  char cells[CSV_MAX_CELLS][CSV_CELL_SIZE];
} Csv;

/* Reads up to the first row that has a cell called `name` and some other, and learns the separator
 * from it. Returns false if there is none. `csv` borrows the text. */
bool csv_find_header(const char *text, size_t size, const char *name, Csv *csv);

/* Reads the next row that is not empty. Returns false at the end. */
bool csv_read_row(Csv *csv);

/* The place of `name` in the last row, in any letter case, or -1. */
int csv_find_cell(const Csv *csv, const char *name);

/* Whether the cell is all of one number. A count must be whole, and is not taken from 1.024 or
 * 1,000, where the mark may group thousands. */
bool csv_to_real(const char *cell, double *value);
bool csv_to_count(const char *cell, double *value);

#endif
