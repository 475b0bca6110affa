/* VTK's XML files: .vti for an even grid, and .vtr for any. */
#include "output/solution.h"

#include "input/samples.h"
#include "output/text.h"

/* Along an axis of VTK's grid, whose points are the nodes or the cells' corners. */
static int64_t corner_count(const grid *g, int axis) {
  return axis < g->dim ? g->n[axis] + g->cell_centred : 1;
}

static void put_size(FILE *file, int64_t values) {
  const uint64_t bytes = (uint64_t)values * sizeof(double);
  fwrite(&bytes, sizeof bytes, 1, file);
}

static void put_corners(FILE *file, const grid *g, int axis) {
  const grid corners = g->cell_centred && axis < g->dim ? grid_across(*g, axis) : *g;
  put_size(file, corner_count(g, axis));
  for (int64_t i = 0; i < corner_count(g, axis); i++)
    fwrite(&(double){grid_coordinate(&corners, axis, i)}, sizeof(double), 1, file);
}

/* On the line through the two nearest faces, which for a node on the box lie on one side of it. */
static double flux_at_point(const solution *s, const grid *faces, int axis, const int64_t at[3]) {
  const grid *g = &s->grid;
  const int64_t last = faces->n[axis] - 1, wanted = at[axis] - !g->cell_centred;
  const bool wraps = wanted < 0 && g->periodic[axis];
  const int64_t before = wraps                     ? last
                         : wanted < 0 || last == 0 ? 0
                                                   : wanted - (wanted == last),
                after = wraps || last == 0 ? 0 : before + 1;
  int64_t line = 0, stride = 1;
  for (int a = 2; a >= 0; a--) {
    line = line * faces->n[a] + (a == axis ? 0 : at[a]);
    stride *= a < axis ? faces->n[a] : 1;
  }
  const double low = s->face_flux[axis][line + before * stride],
               high = s->face_flux[axis][line + after * stride],
               from = grid_coordinate(faces, axis, before) - (wraps ? g->length[axis] : 0),
               to = grid_coordinate(faces, axis, after);
  return before == after
             ? low
             : low + (high - low) * ((grid_coordinate(g, axis, at[axis]) - from) / (to - from));
}

static void put_vectors(FILE *file, const solution *s) {
  const grid *g = &s->grid;
  grid faces[3];
  for (int axis = 0; axis < 3; axis++)
    faces[axis] = grid_across(*g, axis);
  for (int64_t i = 0; i < grid_points(g) && !ferror(file); i++) {
    const int64_t at[3] = {i % g->n[0], i / g->n[0] % g->n[1], i / g->n[0] / g->n[1]};
    double vector[3] = {0};
    for (int axis = 0; axis < 3 && axis < g->dim; axis++)
      vector[axis] = flux_at_point(s, &faces[axis], axis, at);
    fwrite(vector, sizeof vector, 1, file);
  }
}

/* Returns the offset of the next array. */
static int64_t declare_array(FILE *file, const char *name, int components, int64_t points,
                             int64_t offset) {
  fprintf(file,
          "        <DataArray type=\"Float64\" Name=\"%s\" NumberOfComponents=\"%d\" "
          "format=\"appended\" offset=\"%lld\"/>\n",
          name, components, (long long)offset);
  return offset + (1 + components * points) * (int64_t)sizeof(double);
}

static void put_triple(FILE *file, const char *name, const grid *g, const double values[3],
                       double otherwise) {
  fprintf(file, " %s=\"", name);
  for (int axis = 0; axis < 3; axis++)
    fprintf(file, "%s%c", exact_text(axis < g->dim ? values[axis] : otherwise).text,
            axis < 2 ? ' ' : '"');
}

static bool write_vtk(FILE *file, const solution *s, bool is_even) {
  const grid *g = &s->grid;
  const char *type = is_even ? "ImageData" : "RectilinearGrid",
             *place = g->cell_centred ? "CellData" : "PointData";
  const bool has_u = s->u, has_flux = s->face_flux;
  char extent[96];
  snprintf(extent, sizeof extent, "0 %lld 0 %lld 0 %lld", (long long)corner_count(g, 0) - 1,
           (long long)corner_count(g, 1) - 1, (long long)corner_count(g, 2) - 1);
  fprintf(file,
          "<?xml version=\"1.0\"?>\n"
          "<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n"
          "  <%s WholeExtent=\"%s\"",
          type, is_big_endian_machine() ? "BigEndian" : "LittleEndian", type, extent);
  if (is_even) {
    put_triple(file, "Origin", g, g->origin, 0);
    put_triple(file, "Spacing", g, g->h, 1);
  }
  fprintf(file, ">\n    <Piece Extent=\"%s\">\n      <%s%s%s>\n", extent, place,
          has_u ? " Scalars=\"u\"" : "", has_flux ? " Vectors=\"flux\"" : "");
  int64_t offset = has_u ? declare_array(file, "u", 1, grid_points(g), 0) : 0;
  offset = has_flux ? declare_array(file, "flux", 3, grid_points(g), offset) : offset;
  fprintf(file, "      </%s>\n%s", place, is_even ? "" : "      <Coordinates>\n");
  for (int axis = 0; axis < 3 && !is_even; axis++)
    offset = declare_array(file, (const char[]){(char)('x' + axis), '\0'}, 1, corner_count(g, axis),
                           offset);
  fprintf(file, "%s    </Piece>\n  </%s>\n  <AppendedData encoding=\"raw\">_",
          is_even ? "" : "      </Coordinates>\n", type);

  if (has_u) {
    put_size(file, grid_points(g));
    fwrite(s->u, sizeof(double), (size_t)grid_points(g), file);
  }
  if (has_flux) {
    put_size(file, 3 * grid_points(g));
    put_vectors(file, s);
  }
  for (int axis = 0; axis < 3 && !is_even; axis++)
    put_corners(file, g, axis);
  return fputs("\n  </AppendedData>\n</VTKFile>\n", file) >= 0 && !ferror(file);
}

bool write_vti(FILE *file, const solution *s) {
  return write_vtk(file, s, true);
}

bool write_vtr(FILE *file, const solution *s) {
  return write_vtk(file, s, false);
}
