/* Rows of results, printed as aligned text or as a JSON array of objects. */
#ifndef MG_CLI_TABLE_H
#define MG_CLI_TABLE_H

#include "output/json.h"

#include <stddef.h>

typedef enum {
  TEXT,
  WHOLE,
  FIXED_1,
  FIXED_2,
  FIXED_4,
  SCIENTIFIC,
  SEVEN_DIGITS,
  DURATION,
  MARK
} column_kind;

typedef struct {
  const char *key, *heading;
  column_kind kind;
} column;

/* A NaN is shown as a dash. A mark shows its column's key where the number is not 0. */
typedef struct {
  double number;
  const char *text;
} cell;

typedef struct {
  const column *columns;
  size_t width, height;
  cell *cells;
} table;

#define NUMBER(value) ((cell){(double)(value), NULL})
#define WORDS(words) ((cell){0, (words)})

/* Copies one cell for each column; their texts must outlive the table. */
void add_row(table *t, const cell *row);

static inline cell *cell_at(const table *t, size_t row, size_t index) {
  return &t->cells[row * t->width + index];
}

void print_table(const table *t);
void json_table(json *out, const char *key, const table *t);
void free_table(table *t);

#endif
