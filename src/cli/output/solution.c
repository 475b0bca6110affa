#include "output/solution.h"

#include "common.h"
#include "input/samples.h"
#include "output/file.h"
#include "output/text.h"
#include "progress.h"

#include <math.h>

static bool write_values(FILE *file, const solution *s) {
  const size_t count = (size_t)grid_points(&s->grid);
  return fwrite(s->u, sizeof(double), count, file) == count;
}

static bool write_npy(FILE *file, const solution *s) {
  enum { PREAMBLE = 10, HEADER = 192 - PREAMBLE }; /* the data starts at a multiple of 64 */
  fwrite((const char[]){'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, (char)HEADER, 0}, 1, PREAMBLE, file);
  int length = fprintf(file, "{'descr': '%cf8', 'fortran_order': False, 'shape': (",
                       is_big_endian_machine() ? '>' : '<');
  for (int axis = s->grid.dim - 1; axis >= 0; axis--)
    length += fprintf(file, "%lld%s", (long long)s->grid.n[axis],
                      axis > 0           ? ", "
                      : s->grid.dim == 1 ? ",), }"
                                         : "), }");
  fprintf(file, "%*s\n", HEADER - 1 - length, "");
  return write_values(file, s);
}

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

static bool write_vti(FILE *file, const solution *s) {
  const grid *g = &s->grid;
  long long last[3];
  short_text spacing[3];
  for (int axis = 0; axis < 3; axis++) {
    last[axis] = axis < g->dim ? g->n[axis] - !g->cell_centred : 0;
    spacing[axis] = exact_text(axis < g->dim ? g->h[axis] : 1);
  }
  char extent[96];
  snprintf(extent, sizeof extent, "0 %lld 0 %lld 0 %lld", last[0], last[1], last[2]);
  const char *place = g->cell_centred ? "CellData" : "PointData";
  fprintf(file,
          "<?xml version=\"1.0\"?>\n"
          "<VTKFile type=\"ImageData\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n"
          "  <ImageData WholeExtent=\"%s\" Origin=\"0 0 0\" Spacing=\"%s %s %s\">\n"
          "    <Piece Extent=\"%s\">\n"
          "      <%s Scalars=\"u\">\n"
          "        <DataArray type=\"Float64\" Name=\"u\" format=\"appended\" offset=\"0\"/>\n"
          "      </%s>\n"
          "    </Piece>\n"
          "  </ImageData>\n"
          "  <AppendedData encoding=\"raw\">_",
          is_big_endian_machine() ? "BigEndian" : "LittleEndian", extent, spacing[0].text,
          spacing[1].text, spacing[2].text, extent, place, place);
  const uint64_t bytes = (uint64_t)grid_points(g) * sizeof(double);
  fwrite(&bytes, sizeof bytes, 1, file);
  return write_values(file, s) && fputs("\n  </AppendedData>\n</VTKFile>\n", file) >= 0;
}

typedef bool (*writer)(FILE *file, const solution *s);

static writer writer_for(const char *path) {
  if (has_extension(path, ".npy"))
    return write_npy;
  if (has_extension(path, ".csv"))
    return write_csv;
  if (has_extension(path, ".vti"))
    return write_vti;
  if (!has_extension(path, ".png"))
    fail(EXIT_BAD_INPUT, "--out %s: the name must end in .npy, .csv, .vti or .png", path);
#ifdef MG_HAVE_PNG
  return write_heat_map;
#else
  fail(EXIT_BAD_INPUT, "--out %s: this build cannot write PNG; install libpng-dev and build again",
       path);
#endif
}

void check_output(const char *path) {
  writer_for(path);
  check_writable(path);
}

void write_solution(const char *path, const solution *s) {
  show_activity("writing");
  FILE *file = begin_file(path);
  if (!writer_for(path)(file, s))
    abandon_file(path);
  finish_file(file, path);
  end_activity();
}
