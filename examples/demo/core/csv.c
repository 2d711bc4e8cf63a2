#include "core/csv.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The next character, or EOF. Names and numbers are ASCII, so skipping zero bytes decodes UTF-16.
 */
static int peek(Csv *csv) {
  while (csv->next < csv->end && *csv->next == '\0') {
    ++csv->next;
  }
  return csv->next < csv->end ? (unsigned char)*csv->next : EOF;
}

/* Takes that character. Every kind of line end comes as one '\n'. */
static int take(Csv *csv) {
  const int c = peek(csv);
  csv->next += c != EOF;
  if (c == '\r' && peek(csv) == '\n') {
    ++csv->next;
  }
  return c == '\r' ? '\n' : c;
}

/* Returns the character that ended the cell. */
static int read_cell(Csv *csv, char cell[CSV_CELL_SIZE]) {
  size_t length = 0;
  size_t solid = 0; /* the length without trailing blanks */
  bool quoted = false;
  int c = take(csv);
  for (; c != EOF && c != '\n' && (quoted || c != csv->separator); c = take(csv)) {
    if (c == '"') {
      quoted = !quoted;
    } else if (length > 0 || !isspace(c)) {
      cell[length < CSV_CELL_SIZE ? length : CSV_CELL_SIZE - 1] = isprint(c) ? (char)c : '?';
      ++length;
      solid = isspace(c) ? solid : length;
    }
  }
  if (solid < CSV_CELL_SIZE) {
    cell[solid] = '\0';
  } else {
    memcpy(&cell[CSV_CELL_SIZE - 4], "...", 4);
  }
  return c;
}

static void read_line(Csv *csv) {
  char beyond[CSV_CELL_SIZE];
  ++csv->line;
  csv->count = 0;
  memset(csv->cells, 0, sizeof csv->cells);
  for (int i = 0, end = (unsigned char)csv->separator; end == csv->separator; ++i) {
    end = read_cell(csv, i < CSV_MAX_CELLS ? csv->cells[i] : beyond);
    if (i < CSV_MAX_CELLS && csv->cells[i][0]) {
      csv->count = i + 1;
    }
  }
}

bool csv_read_row(Csv *csv) {
  for (csv->count = 0; csv->count == 0 && peek(csv) != EOF;) {
    read_line(csv);
  }
  return csv->count > 0;
}

int csv_find_cell(const Csv *csv, const char *name) {
  for (int i = 0; i < csv->count; ++i) {
    if (strcasecmp(csv->cells[i], name) == 0) {
      return i;
    }
  }
  return -1;
}

static size_t byte_order_mark_size(const char *text, size_t size) {
  static const char *const MARKS[] = {"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"};
  for (size_t i = 0; i < sizeof MARKS / sizeof *MARKS; ++i) {
    if (size >= strlen(MARKS[i]) && memcmp(text, MARKS[i], strlen(MARKS[i])) == 0) {
      return strlen(MARKS[i]);
    }
  }
  return 0;
}

bool csv_find_header(const char *text, size_t size, const char *name, Csv *csv) {
  for (const char *separator = ",;\t|"; *separator; ++separator) {
    *csv = (Csv){.next = text + byte_order_mark_size(text, size),
                 .end = text + size,
                 .separator = *separator};
    while (csv_read_row(csv)) {
      if (csv->count > 1 && csv_find_cell(csv, name) >= 0) {
        return true;
      }
    }
  }
  return false;
}

bool csv_to_real(const char *cell, double *value) {
  char text[CSV_CELL_SIZE];
  (void)snprintf(text, sizeof text, "%s", cell);
  char *comma = strchr(text, ',');
  if (comma) {
    *comma = '.';
  }
  char *end = NULL;
  *value = strtod(text, &end);
  return end != text && *end == '\0';
}

bool csv_to_count(const char *cell, double *value) {
  const char *mark = strpbrk(cell, ".,");
  const bool grouped = mark && strlen(mark + 1) == 3 && isdigit((unsigned char)mark[1]);
  return !grouped && csv_to_real(cell, value) && *value >= 0 && *value < 0x1p53 &&
         *value == floor(*value);
}
