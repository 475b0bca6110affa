#include "commands.h"

#include "common.h"
#include "output/table.h"
#include "progress.h"

#include <stdio.h>

typedef struct {
  table lines;
  mg_gpu_backend backend;
  int mismatches;
} verification;

static void add_line(const char *kernel, int cases, int mismatches, void *context) {
  verification *v = context;
  v->mismatches += mismatches;
  add_row(&v->lines, (const cell[]){WORDS(mg_gpu_backend_name(v->backend)), WORDS(kernel),
                                    NUMBER(cases), WORDS(mismatches ? "MISMATCH" : "ok")});
}

int verify_command(const settings *s) {
  static const column columns[] = {{"backend", "back end", TEXT},
                                   {"kernel", "kernel", TEXT},
                                   {"grids", "grids", WHOLE},
                                   {"result", "against the reference", TEXT}};
  verification v = {.lines = {columns, COUNT_OF(columns), 0, NULL}};
  const mg_gpu_backend wanted = s->options.backend;
  if (wanted == MG_GPU_BACKEND_REFERENCE)
    fail(EXIT_BAD_INPUT, "--verify checks the other back ends against the reference, so --backend "
                         "cannot be reference");
  for (v.backend = MG_GPU_BACKEND_CUDA; v.backend <= MG_GPU_BACKEND_CPU; v.backend++) {
    mg_gpu_error error;
    show_activity("verifying %s", mg_gpu_backend_name(v.backend));
    if ((wanted != MG_GPU_BACKEND_AUTO && wanted != v.backend) ||
        !mg_gpu_verify(v.backend, s->options.device, add_line, &v, &error))
      continue;
    if (wanted != MG_GPU_BACKEND_AUTO || error.code != MG_GPU_ERROR_NO_DEVICE)
      fail_with(&error);
    end_activity();
    fprintf(s->json ? remarks() : results(), "cuda is skipped: %s\n", error.message);
  }
  end_activity();
  if (s->json) {
    json out = json_begin();
    json_string(&out, "status", v.mismatches ? "mismatch" : "verified");
    json_table(&out, "kernels", &v.lines);
    json_end(&out);
  } else {
    print_table(&v.lines);
  }
  free_table(&v.lines);
  return v.mismatches ? EXIT_NOT_SOLVED : EXIT_SOLVED;
}
