#include "output/solution.h"

#include "common.h"
#include "output/file.h"
#include "output/numpy.h"
#include "progress.h"
#include "ranks/ranks.h"

#include <errno.h>
#include <math.h>

/* Every number has a point or an exponent, so that the file is never ambiguous. */
static bool write_csv(FILE *file, const solution *s) {
  const grid *g = &s->grid;
  if (g->dim == 3 || (g->dim == 2 && (g->n[0] == 1 || g->n[1] == 1))) {
    fputs("# shape:", file);
    for (int axis = g->dim - 1; axis >= 0; axis--)
      fprintf(file, " %lld", (long long)g->n[axis]);
    fputc('\n', file);
  }
  const int64_t columns = g->dim == 1 ? 1 : g->n[0];
  for (int64_t i = 0; i < grid_points(g) && !ferror(file); i++) {
    const bool is_whole = fabs(s->u[i]) < 1e17 && s->u[i] == floor(s->u[i]);
    fprintf(file, is_whole ? "%.1f%c" : "%.17g%c", s->u[i], (i + 1) % columns ? ',' : '\n');
  }
  return true;
}

typedef bool (*writer)(FILE *file, const solution *s);

static writer writer_for(content what, const char *path) {
  static const struct {
    content what;
    const char *extension;
    writer write;
  } formats[] = {{OF_U, ".npy", write_npy},         {OF_U, ".csv", write_csv},
                 {OF_U, ".vti", write_vti},         {OF_U, ".vtr", write_vtr},
                 {OF_FLUX, ".npz", write_flux_npz}, {OF_FLUX, ".vti", write_vti},
                 {OF_FLUX, ".vtr", write_vtr}};
  for (size_t i = 0; i < COUNT_OF(formats); i++)
    if (formats[i].what == what && has_extension(path, formats[i].extension))
      return formats[i].write;
  if (what == OF_FLUX)
    fail(EXIT_BAD_INPUT, "--out-flux %s: the name must end in .npz, .vti or .vtr", path);
  if (!has_extension(path, ".png"))
    fail(EXIT_BAD_INPUT, "--out %s: the name must end in .npy, .csv, .vti, .vtr or .png", path);
#ifdef MG_HAVE_PNG
  return write_heat_map;
#else
  fail(EXIT_BAD_INPUT, "--out %s: this build cannot write PNG; install libpng-dev and build again",
       path);
#endif
}

void check_output(content what, const char *path) {
  if (writer_for(what, path) != write_npy && rank_count() > 1)
    fail(EXIT_BAD_INPUT, "%s: several ranks write only u, and only as .npy", path);
  check_writable(path);
}

void check_output_suits(const char *path, const grid *g) {
  for (int axis = 0; axis < g->dim && has_extension(path, ".vti"); axis++)
    for (int64_t i = 0; g->marks[axis] && i <= grid_intervals(g, axis); i++)
      if (fabs(g->marks[axis][i] - (g->origin[axis] + (double)i * g->h[axis])) > 1e-6 * g->h[axis])
        fail(EXIT_BAD_INPUT, "%s: a .vti file cannot hold the uneven spacing along %c; use .vtr",
             path, 'x' + axis);
}

static void write_npy_together(const char *path, const solution *s) {
  const npy_header header = npy_header_for(&s->grid);
  FILE *file = own_rank() == 0 ? begin_file(path) : NULL;
  if (file && (fwrite(&header, sizeof header, 1, file) != 1 || fflush(file) != 0))
    abandon_file(path);
  meet_other_ranks();
  const bool is_written = write_boxes(unfinished_path(), sizeof header, &s->grid, s->u);
  if (file && !is_written)
    abandon_file(path);
  if (file)
    finish_file(file, path);
}

void write_output(content what, const char *path, const solution *s) {
  if (rank_count() > 1) {
    write_npy_together(path, s);
    return;
  }
  show_activity("writing");
  FILE *file = begin_file(path);
  if (!writer_for(what, path)(file, s))
    abandon_file(path);
  finish_file(file, path);
  end_activity();
}
