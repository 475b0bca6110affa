#include "output/table.h"

#include "common.h"
#include "output/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void add_row(table *t, const cell *row) {
  t->cells = reallocate(t->cells, (t->height + 1) * t->width * sizeof *row);
  memcpy(cell_at(t, t->height++, 0), row, t->width * sizeof *row);
}

/* Row 0 is the heading. */
static const char *text_at(const table *t, size_t row, size_t index, short_text *room) {
  const column *c = &t->columns[index];
  if (row == 0)
    return c->heading;
  const cell value = *cell_at(t, row - 1, index);
  if (c->kind == TEXT)
    return value.text;
  if (c->kind == MARK)
    return value.number != 0 ? c->key : "";
  if (!isfinite(value.number))
    return "-";
  if (c->kind == DURATION)
    *room = duration_text(value.number);
  else if (c->kind == SEVEN_DIGITS)
    snprintf(room->text, sizeof room->text, "%.7g", value.number);
  else
    snprintf(room->text, sizeof room->text, c->kind == SCIENTIFIC ? "%.*e" : "%.*f",
             c->kind == WHOLE     ? 0
             : c->kind == FIXED_1 ? 1
             : c->kind == FIXED_2 ? 2
                                  : 4,
             value.number);
  return room->text;
}

void print_table(const table *t) {
  short_text room;
  for (size_t row = 0; row <= t->height; row++) {
    int pending = 0; /* spaces, held back so that no line ends in them */
    for (size_t index = 0; index < t->width; index++) {
      size_t width = 0;
      for (size_t other = 0; other <= t->height; other++)
        width = (size_t)fmax((double)width, (double)strlen(text_at(t, other, index, &room)));
      const char *text = text_at(t, row, index, &room);
      const int slack = (int)(width - strlen(text));
      const bool flush_left = t->columns[index].kind == TEXT;
      pending += flush_left ? 0 : slack;
      if (*text) {
        fprintf(results(), "%*s%s", pending, "", text);
        pending = 0;
      }
      pending += 3 + (flush_left ? slack : 0);
    }
    fputc('\n', results());
  }
}

void json_table(json *out, const char *key, const table *t) {
  json_open(out, key, '[');
  for (size_t row = 0; row < t->height; row++) {
    json_open(out, NULL, '{');
    for (size_t index = 0; index < t->width; index++) {
      const column *c = &t->columns[index];
      const cell *value = cell_at(t, row, index);
      if (c->kind == TEXT)
        json_string(out, c->key, value->text);
      else if (c->kind == MARK)
        json_bool(out, c->key, value->number != 0);
      else
        json_number(out, c->key, value->number);
    }
    json_close(out, '}');
  }
  json_close(out, ']');
}

void free_table(table *t) {
  free(t->cells);
}
