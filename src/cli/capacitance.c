#include "capacitance.h"

#include "common.h"
#include "output/table.h"
#include "output/text.h"
#include "progress.h"

typedef struct {
  const conductors *conductors;
  int begun;
} watch;

static int show_progress(const mg_gpu_progress *progress, void *context) {
  watch *w = context;
  w->begun += progress->iteration == 0;
  show_activity("conductor %d of %d, iteration %lld", w->begun, w->conductors->count,
                (long long)progress->iteration);
  return 0;
}

capacitance find_capacitance(mg_gpu_solver *solver, const conductors *c, mg_gpu_input input) {
  const int64_t entries = (int64_t)c->count * c->count;
  capacitance found = {.maxwell = allocate_values(2 * entries)};
  watch w = {c, 0};
  mg_gpu_error error;
  found.mutual = found.maxwell + entries;
  input.callback = show_progress;
  input.callback_context = &w;
  MG_GPU_INIT(result, &found.result);
  meet_other_ranks();
  if (mg_gpu_capacitance(solver, &input, found.maxwell, found.mutual, &found.result, &error))
    fail_with(&error);
  end_activity();
  return found;
}

static void print_matrix(const conductors *c, const char *title, const double *matrix) {
  column columns[1 + MG_GPU_MOST_CONDUCTORS] = {{"", title, TEXT}};
  table t = {columns, 1 + (size_t)c->count, 0, NULL};
  for (int a = 0; a < c->count; a++) {
    cell row[1 + MG_GPU_MOST_CONDUCTORS] = {WORDS(c->names[a])};
    columns[1 + a] = (column){"", c->names[a], SEVEN_DIGITS};
    for (int b = 0; b < c->count; b++)
      row[1 + b] = NUMBER(*matrix++);
    add_row(&t, row);
  }
  fputc('\n', results());
  print_table(&t);
  free_table(&t);
}

void print_conductors(const conductors *c, const capacitance *found) {
  static const column columns[] = {{"", "conductor", TEXT},
                                   {"", "potential", SEVEN_DIGITS},
                                   {"", "charge", SEVEN_DIGITS},
                                   {"floats", "", MARK}};
  table t = {columns, COUNT_OF(columns), 0, NULL};
  for (int i = 0; i < c->count; i++)
    add_row(&t, (const cell[]){WORDS(c->names[i]), NUMBER(c->state[i].potential),
                               NUMBER(c->state[i].charge), NUMBER(c->state[i].floats)});
  fputc('\n', results());
  print_table(&t);
  free_table(&t);
  if (!found->maxwell)
    return;
  print_matrix(c, "Maxwell capacitance", found->maxwell);
  print_matrix(c, "mutual capacitance", found->mutual);
  fprintf(results(),
          "\nThe mutual matrix has the capacitance to ground on its diagonal. Both took %s, in "
          "solves of up to %lld iterations.\n",
          duration_text(found->result.solve_s).text, (long long)found->result.iterations);
}

static void json_matrix(json *out, const char *key, int side, const double *matrix) {
  json_open(out, key, '[');
  for (int a = 0; a < side; a++) {
    json_open(out, NULL, '[');
    for (int b = 0; b < side; b++)
      json_number(out, NULL, *matrix++);
    json_close(out, ']');
  }
  json_close(out, ']');
}

void json_conductors(json *out, const conductors *c, const capacitance *found) {
  json_open(out, "conductors", '{');
  for (int i = 0; i < c->count; i++) {
    json_open(out, c->names[i], '{');
    json_number(out, "potential", c->state[i].potential);
    json_number(out, "charge", c->state[i].charge);
    json_close(out, '}');
  }
  json_close(out, '}');
  if (!found->maxwell)
    return;
  json_open(out, "capacitance", '{');
  json_open(out, "names", '[');
  for (int i = 0; i < c->count; i++)
    json_string(out, NULL, c->names[i]);
  json_close(out, ']');
  json_matrix(out, "maxwell", c->count, found->maxwell);
  json_matrix(out, "mutual", c->count, found->mutual);
  json_number(out, "iterations", (double)found->result.iterations);
  json_number(out, "solve_s", found->result.solve_s);
  json_close(out, '}');
}
