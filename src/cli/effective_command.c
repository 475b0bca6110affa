#include "commands.h"

#include "common.h"
#include "effective/report.h"
#include "output/files.h"
#include "progress.h"
#include "ranks/ranks.h"
#include "run.h"

#include <stdlib.h>

typedef struct {
  const settings *settings;
  const sample *scan;
  mg_gpu_effective_input input;
} study;

static void show_progress(const mg_gpu_effective_progress *p) {
  const double left = p->seconds_left;
  char guess[32] = "";
  if (!isnan(left))
    snprintf(guess, sizeof guess, ", about %.0f %s left", ceil(left < 100 ? left : left / 60),
             left < 100 ? "s" : "min");
  show_activity("axis %c (%d of %d), iteration %lld%s", 'x' + p->axis, p->axes_done + 1,
                p->axis_count, (long long)p->iteration, guess);
}

/* With several axes each has its own files. */
static int on_progress(const mg_gpu_effective_progress *progress, void *context) {
  const study *s = context;
  const char suffix[] = {'-', (char)('x' + progress->axis), '\0'};
  show_progress(progress);
  if (!progress->is_finished)
    return 0;
  write_outputs(
      s->settings,
      (solution){s->scan->grid, s->input.u, s->input.face_flux, .y_runs_down = s->scan->is_image},
      progress->axis_count > 1 ? suffix : "", !isfinite(progress->residual));
  meet_other_ranks(); /* a rank that could not write has left */
  return 0;
}

static int axes_of(const scan_settings *given, int dim) {
  for (int axis = dim; axis < 3; axis++)
    if (given->axes >> axis & 1)
      fail(EXIT_BAD_INPUT, "--axis is %c, but the sample has %d dimension%s", 'x' + axis, dim,
           dim > 1 ? "s" : "");
  return given->axes & ALL_AXES ? 0 : given->axes;
}

static void find(study *s, mg_gpu_effective_result *found) {
  const grid *g = &s->scan->grid;
  const mg_gpu_box box = grid_box(g);
  mg_gpu_effective_input *input = &s->input;
  mg_gpu_error error;
  input->periodic = s->settings->scan.is_periodic;
  input->tol = s->settings->stopping.tol;
  input->max_iterations = s->settings->stopping.max_iterations;
  input->callback = on_progress;
  input->callback_context = s;
  input->u = s->settings->outputs.count > 0 ? allocate_values(grid_own_points(g)) : NULL;
  allocate_fluxes(s->settings, g, input->face_flux);
  show_activity("setting up");
  meet_other_ranks();
  if (find_effective(&box, &s->scan->definition, &s->settings->options, input, found, &error))
    fail_with(&error);
  end_activity();
  free(input->u);
  for (int axis = 0; axis < 3; axis++)
    free(input->face_flux[axis]);
}

int effective_command(const settings *s) {
  check_outputs(s);
  sample scan = load_sample(s);
  study asked = {s, &scan, {0}};
  mg_gpu_effective_result found;
  MG_GPU_INIT(effective_input, &asked.input);
  MG_GPU_INIT(effective_result, &found);
  asked.input.axes = axes_of(&s->scan, scan.grid.dim);
  end_activity();
  if (!s->json)
    print_sample(s, &scan);
  find(&asked, &found);
  if (*found.warning)
    warn_user("%s", found.warning);
  (s->json ? print_effective_json : print_effective)(&scan, &found, s->scan.is_periodic);
  fflush(stdout);
  if (*found.note)
    tell_user(true, "note       solving on the CPU: %s", found.note);
  if (*found.message)
    fprintf(remarks(), "mg_gpu: %s: %s\n", is_solved(found.status) ? "note" : "not solved",
            found.message);
  free_sample(&scan);
  return is_solved(found.status) ? EXIT_SOLVED : EXIT_NOT_SOLVED;
}
