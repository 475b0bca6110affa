/* VTK's .vti and .vtr. Expat reads the XML, up to the appended data, which are none. */
#include "input/volume.h"

#ifdef MG_HAVE_EXPAT

#include "input/vtk_data.h"

#include <ctype.h>
#include <expat.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { ELSEWHERE, AT_POINTS, IN_CELLS, COORDINATES } section;

typedef struct {
  section in;
  char type[16], format[16];
  double components, offset;
  size_t start; /* of the text within the element */
} data_array;

typedef struct {
  XML_Parser parser;
  const char *wanted;
  char kind[32], compressor[32], names[200];
  bool is_big_endian, has_long_counts, is_appended_raw;
  double extent[6], piece[6], spacing[3];
  int pieces, matches, axes;
  int found_axis; /* if coordinates are wanted */
  section in;
  data_array found, coordinates[3];
  size_t appended; /* where that element's text starts, or 0 */
} document;

static const char *attribute(const char **attributes, const char *name) {
  while (*attributes && strcmp(*attributes, name) != 0)
    attributes += 2;
  return *attributes ? attributes[1] : "";
}

static void read_attribute(const char **attributes, const char *name, double *numbers, int most) {
  const char *text = attribute(attributes, name);
  read_numbers(&text, text + strlen(text), numbers, most);
}

static size_t after_tag(const document *d) {
  return (size_t)(XML_GetCurrentByteIndex(d->parser) + XML_GetCurrentByteCount(d->parser));
}

static void note_array(document *d, const char **attributes) {
  data_array a = {d->in, .components = 1, .start = after_tag(d)};
  const char *name = attribute(attributes, "Name");
  snprintf(a.type, sizeof a.type, "%s", attribute(attributes, "type"));
  snprintf(a.format, sizeof a.format, "%s", attribute(attributes, "format"));
  read_attribute(attributes, "NumberOfComponents", &a.components, 1);
  read_attribute(attributes, "offset", &a.offset, 1);
  if (d->in == COORDINATES && d->axes < 3)
    d->coordinates[d->axes++] = a;
  if (d->in == ELSEWHERE || a.components != 1)
    return;
  if (d->in != COORDINATES)
    snprintf(d->names + strlen(d->names), sizeof d->names - strlen(d->names), "%s%s",
             *d->names ? ", " : "", name);
  if (d->wanted ? strcmp(d->wanted, name) == 0 : d->in != COORDINATES) {
    d->found = a;
    d->found_axis = d->axes - 1;
    d->matches++;
  }
}

static void XMLCALL on_start(void *context, const char *name, const char **attributes) {
  document *d = context;
  if (strcmp(name, "VTKFile") == 0) {
    snprintf(d->kind, sizeof d->kind, "%s", attribute(attributes, "type"));
    snprintf(d->compressor, sizeof d->compressor, "%s", attribute(attributes, "compressor"));
    d->is_big_endian = strcmp(attribute(attributes, "byte_order"), "BigEndian") == 0;
    d->has_long_counts = strcmp(attribute(attributes, "header_type"), "UInt64") == 0;
  } else if (strcmp(name, d->kind) == 0) {
    read_attribute(attributes, "WholeExtent", d->extent, 6);
    read_attribute(attributes, "Spacing", d->spacing, 3);
  } else if (strcmp(name, "Piece") == 0) {
    read_attribute(attributes, "Extent", d->piece, 6);
    d->pieces++;
  } else if (strcmp(name, "DataArray") == 0) {
    note_array(d, attributes);
  } else if (strcmp(name, "AppendedData") == 0) {
    d->is_appended_raw = strcmp(attribute(attributes, "encoding"), "raw") == 0;
    d->appended = after_tag(d);
    XML_StopParser(d->parser, XML_FALSE);
  } else if (strcmp(name, "InformationKey") != 0 && strcmp(name, "Value") != 0) {
    d->in = strcmp(name, "PointData") == 0     ? AT_POINTS
            : strcmp(name, "CellData") == 0    ? IN_CELLS
            : strcmp(name, "Coordinates") == 0 ? COORDINATES
                                               : ELSEWHERE;
  }
}

static bool parse(document *d, const char *text, size_t size, array *out) {
  enum { AT_ONCE = 1 << 20 };
  if (!(d->parser = XML_ParserCreate(NULL)))
    return reject(out, "there is no memory to read it");
  XML_SetUserData(d->parser, d);
  XML_SetStartElementHandler(d->parser, on_start);
  bool is_sound = true;
  for (size_t at = 0; at < size && is_sound; at += AT_ONCE)
    is_sound = XML_Parse(d->parser, text + at, size - at < AT_ONCE ? (int)(size - at) : AT_ONCE,
                         size - at <= AT_ONCE) == XML_STATUS_OK;
  if (!is_sound && !d->appended)
    reject(out, "its XML is cut off or damaged in line %lu: %s",
           (unsigned long)XML_GetCurrentLineNumber(d->parser),
           XML_ErrorString(XML_GetErrorCode(d->parser)));
  XML_ParserFree(d->parser);
  return is_sound || d->appended;
}

static bool take_array(const document *d, data_array a, const char *text, size_t size, array *out) {
  const bool swapped = d->is_big_endian != is_big_endian_machine(),
             is_appended = strcmp(a.format, "appended") == 0;
  for (char *at = a.type; *at; at++)
    *at = (char)tolower((unsigned char)*at);
  if (!parse_sample_type(a.type, strlen(a.type), &out->type))
    return reject(out, "its array has the type '%s', which is no plain number", a.type);
  out->type.swapped = swapped;
  const char *mark = is_appended && d->appended > 0 && d->appended < size
                         ? memchr(text + d->appended, '_', size - d->appended)
                         : NULL;
  const double start = !is_appended            ? (double)a.start
                       : mark && a.offset >= 0 ? (double)(mark - text) + 1 + a.offset
                                               : INFINITY;
  if (!(start <= (double)size))
    return reject(out, "it is cut off before its data");
  const vtk_storage storage = {strcmp(a.format, "ascii") == 0      ? AS_TEXT
                               : is_appended && d->is_appended_raw ? AS_BYTES
                                                                   : AS_BASE64,
                               *d->compressor,
                               {'u', d->has_long_counts ? 8 : 4, .swapped = swapped}};
  return take_vtk_data(storage, text + (size_t)start, text + size, out);
}

static double corners_along(const document *d, int axis) {
  return d->extent[2 * axis + 1] - d->extent[2 * axis] + 1;
}

static bool find_spacing(document *d, const char *text, size_t size, array *out) {
  for (int axis = 0; axis < d->axes && axis < out->rank; axis++) {
    array marks = {0};
    if (!set_shape(&marks, 1, (const double[]){corners_along(d, axis)}) ||
        !take_array(d, d->coordinates[axis], text, size, &marks))
      return reject(out, "%s", marks.message);
    const int64_t last = marks.n[0] - 1;
    const double first = stored_value(&marks, 0, 0, 0),
                 step = last > 0 ? (stored_value(&marks, last, 0, 0) - first) / (double)last : 1;
    for (int64_t i = 0; i < last; i++)
      out->is_uneven |=
          !(fabs(stored_value(&marks, i, 0, 0) - first - (double)i * step) <= 1e-3 * fabs(step));
    d->spacing[axis] = fabs(step);
    free(marks.owned);
  }
  if (!out->is_uneven)
    set_spacing(out, d->spacing);
  return true;
}

bool read_vtk(const unsigned char *bytes, size_t size, request wanted, array *out) {
  *out = (array){0};
  const char *text = (const char *)bytes;
  document d = {.wanted = wanted.name};
  if (!parse(&d, text, size, out))
    return false;
  if (strcmp(d.kind, "ImageData") != 0 && strcmp(d.kind, "RectilinearGrid") != 0)
    return reject(out, "it is XML, but not VTK's image or rectilinear grid; save it as .vti");
  if (*d.compressor && strcmp(d.compressor, "vtkZLibDataCompressor") != 0)
    return reject(out, "it is packed by %s; save it with zlib", d.compressor);
  for (int i = 0; i < 6; i++)
    if (d.pieces != 1 || d.piece[i] != d.extent[i])
      return reject(out, "it is not one whole piece; save it as one");
  if (d.matches != 1)
    return *d.names
               ? reject(out, "it holds the scalars %s; name one after a colon, as in FILE.vti:NAME",
                        d.names)
               : reject(out, "it holds no array with one number a point");
  double sides[3];
  int rank = 1;
  for (int axis = 0; axis < 3; axis++) {
    sides[axis] = corners_along(&d, axis) - (d.found.in == IN_CELLS && corners_along(&d, axis) > 1);
    rank = corners_along(&d, axis) != 1 ? axis + 1 : rank;
  }
  if (d.found.in == COORDINATES)
    return set_shape(out, 1, &sides[d.found_axis]) && take_array(&d, d.found, text, size, out);
  return set_shape(out, rank, sides) && find_spacing(&d, text, size, out) &&
         take_array(&d, d.found, text, size, out);
}

#else

bool read_vtk(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size, (void)wanted;
  return lacks_library(out, "VTK's files", "libexpat1-dev");
}

#endif
