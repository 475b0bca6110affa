/* Where the numbers are in a table's text: its delimiter, titles, headings and labels. */
#ifndef MG_CLI_TABLE_LAYOUT_H
#define MG_CLI_TABLE_LAYOUT_H

#include "input/array.h"
#include "input/cells.h"

enum { SHOWN = 40 }; /* characters of a cell in a message */

typedef struct {
  const char *next;
  span text;
  long number;
} line_reader;

/* Skips comments, and lines with nothing in their cells. */
bool next_line(line_reader *lines);

typedef struct {
  char delimiter;
  line_reader lines; /* at the first row of data */
  int64_t skipped;   /* cells before each row's values: empty ones, and a label */
  bool counts_up;    /* the first row reads like column numbers */
} table_layout;

/* `expected` lists the counts of values that would suit the grid, and ends with 0. */
bool find_layout(const char *text, const int64_t *expected, table_layout *layout, array *out);

#endif
