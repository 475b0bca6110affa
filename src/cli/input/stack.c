#include "input/stack.h"

#include "input/volume.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_AXES = 8, MOST_PLANES = 1 << 30 };

/* Writers call an axis without a name "channels". More than this many are taken for layers. */
enum { MOST_TRUE_CHANNELS = 4 };

/* The fastest first. C and T are channels and time, and any other name stands for layers. */
typedef struct {
  int count;
  char name[MOST_AXES];
  int64_t size[MOST_AXES];
  bool are_true_channels, is_bare_array;
} axes;

static void add_axis(axes *a, char name, int64_t size) {
  if (size != 1 && a->count < MOST_AXES) {
    a->name[a->count] = name;
    a->size[a->count++] = size;
  }
}

/* After `key`, before `end` if there is one, and past any quote. */
static const char *find_value(const char *text, const char *end, const char *key) {
  for (const char *at = text; *at && (!end || at < end); at++)
    if (strncmp(at, key, strlen(key)) == 0 && (at == text || !isalnum((unsigned char)at[-1])))
      return at + strlen(key) + strspn(at + strlen(key), "\"' :");
  return NULL;
}

static int64_t find_number(const char *text, const char *end, const char *key, int64_t otherwise) {
  const char *value = find_value(text, end, key);
  const int64_t number = value ? strtoll(value, NULL, 10) : otherwise;
  return number < 0 || number > MOST_PLANES ? 0 : number;
}

static void read_imagej(const char *text, axes *a) {
  const int64_t channels = find_number(text, NULL, "channels=", 1),
                frames = find_number(text, NULL, "frames=", 1),
                images = find_number(text, NULL, "images=", 1);
  const int64_t rest = images > channels * frames && channels * frames > 0
                           ? images / (channels * frames)
                           : 1,
                slices = find_number(text, NULL, "slices=", rest);
  add_axis(a, 'C', channels);
  add_axis(a, 'Z', channels * frames == 1 && images > slices ? images : slices);
  add_axis(a, 'T', frames);
  a->are_true_channels = strstr(text, "mode=composite") || strstr(text, "mode=color");
}

/* Of any namespace. */
static const char *find_element(const char *text, const char *name) {
  for (const char *at = strstr(text, name); at; at = strstr(at + 1, name))
    if (at > text && strchr("<:", at[-1]) && isspace((unsigned char)at[strlen(name)]))
      return at;
  return NULL;
}

static bool has_planes_in_order(const char *text, const axes *a) {
  for (const char *at = find_element(text, "TiffData"); at; at = find_element(at, "TiffData")) {
    const char *end = strchr(at, '>');
    double plane = 0;
    for (int i = a->count - 1; i >= 0; i--) {
      char key[] = "First?=";
      key[5] = a->name[i];
      plane = plane * (double)a->size[i] + (double)find_number(at, end, key, 0);
    }
    if (plane != (double)find_number(at, end, "IFD=", 0))
      return false;
  }
  return true;
}

static bool read_ome(const char *text, int64_t samples, axes *a, array *out) {
  const char *pixels = find_element(text, "Pixels"), *end = pixels ? strchr(pixels, '>') : NULL;
  const char *order = pixels ? find_value(pixels, end, "DimensionOrder=") : NULL;
  if (!order || strspn(order, "XYZCT") != 5)
    return reject(out, "its OME description does not say which pages are layers, channels or time "
                       "frames; save it as one stack");
  if (find_element(pixels, "Pixels"))
    return reject(out, "it holds several OME images; save one of them as a stack");
  for (int i = 2; i < 5; i++) {
    char key[] = "Size?=";
    key[4] = order[i];
    const int64_t size = find_number(pixels, end, key, 1);
    add_axis(a, order[i], order[i] == 'C' && size % samples == 0 ? size / samples : size);
  }
  return has_planes_in_order(text, a) ||
         reject(out, "its OME planes lie in other files or out of order; save it as one stack");
}

/* The last axes of the array's shape are those of a plane. */
static void read_tifffile(const char *text, const char *shape, int64_t plane_size, axes *a) {
  const char *names = find_value(text, NULL, "\"axes\"");
  int64_t sizes[MOST_AXES];
  int rank = 0;
  for (char *at = (char *)shape + 1; rank < MOST_AXES && isdigit((unsigned char)*at);
       at += strspn(at, ", "))
    sizes[rank++] = strtoll(at, &at, 10);
  a->is_bare_array = !names || strspn(names, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != (size_t)rank;
  a->are_true_channels = true;
  double size = 1;
  while (rank > 0 && size < (double)plane_size)
    size *= (double)sizes[--rank];
  while (size == (double)plane_size && rank-- > 0)
    add_axis(a, (char)(a->is_bare_array ? '?' : names[rank]), sizes[rank]);
}

static bool read_axes(const char *text, stack_contents contents, axes *a, array *out) {
  const char *shape = *text == '{'                      ? find_value(text, NULL, "\"shape\"")
                      : strncmp(text, "shape=", 6) == 0 ? text + 6
                                                        : NULL;
  if (strncmp(text, "ImageJ=", 7) == 0 || strncmp(text, "SCIFIO=", 7) == 0)
    read_imagej(text, a);
  else if (shape && *shape)
    read_tifffile(text, shape, contents.plane_size, a);
  else if (find_element(text, "OME") || strstr(text, "<OME>"))
    return read_ome(text, contents.samples, a, out);
  return true;
}

static bool is_layers(const axes *a, int i, request wanted) {
  if (a->name[i] == 'T')
    return wanted.frame == ALL_AS_LAYERS;
  return a->name[i] != 'C' || wanted.channel == ALL_AS_LAYERS ||
         (wanted.channel == 0 && a->count == 1 && !a->are_true_channels &&
          a->size[i] > MOST_TRUE_CHANNELS);
}

static bool refuse_unpicked(const axes *a, request wanted, array *out) {
  char things[96] = "", picks[48] = "";
  for (int i = 0; i < a->count; i++) {
    const bool is_time = a->name[i] == 'T';
    if (is_layers(a, i, wanted) || (is_time ? wanted.frame : wanted.channel))
      continue;
    snprintf(things + strlen(things), sizeof things - strlen(things), "%s%lld %s",
             *things ? " and " : "", (long long)a->size[i], is_time ? "time frames" : "channels");
    snprintf(picks + strlen(picks), sizeof picks - strlen(picks), ":%s=1",
             is_time ? "frame" : "channel");
  }
  return !*things ||
         reject(out, "it has %s; pick one by adding %s to the name, counting from 1%s", things,
                picks, a->count == 1 ? ", or give all for the 1 if they are layers" : "");
}

static bool pick_planes(const axes *a, request wanted, stack *found, array *out) {
  bool has_frames = false;
  int64_t step = 1;
  for (int i = 0; i < a->count; step *= a->size[i++]) {
    const bool is_time = a->name[i] == 'T', is_named = is_time || a->name[i] == 'C';
    const char *what = is_time ? "frame" : "channel";
    const long long pick = is_time ? wanted.frame : wanted.channel, size = a->size[i];
    has_frames |= is_time;
    found->has_channels |= a->name[i] == 'C';
    if (is_layers(a, i, wanted)) {
      if (found->layers > 1)
        return reject(out,
                      "it has more than 3 dimensions, with %lld x %lld planes that may be layers, "
                      "channels or time frames; save one volume",
                      size, (long long)found->layers);
      found->layers = size;
      found->step = step;
      if (is_named)
        note_conversion(out, "its %lld %ss as layers", size, what);
    } else if (pick > size) {
      return reject(out, "it has no %s %lld, only 1 to %lld", what, pick, size);
    } else {
      found->first += (pick - 1) * step;
      note_conversion(out, "%s %lld of 1 to %lld", what, pick, size);
    }
  }
  return has_frames || wanted.frame <= 1 || reject(out, "it has only 1 time frame");
}

bool arrange_stack(const char *description, stack_contents contents, request wanted, stack *found,
                   array *out) {
  axes a = {0};
  if (!read_axes(description, contents, &a, out))
    return false;
  double claimed = 1;
  for (int i = 0; i < a.count; i++)
    claimed *= (double)a.size[i];
  if (claimed < 1 || claimed > MOST_PLANES)
    return reject(out, "its description is damaged: it claims %.0f planes", claimed);
  /* Pages that were appended one call at a time each describe themselves. */
  if (claimed < (double)contents.planes) {
    if (a.count > 1 || (a.count == 1 && !is_layers(&a, 0, wanted)))
      return reject(out, "it describes %.0f planes with channels or time frames, but has %lld",
                    claimed, (long long)contents.planes);
    a.count = 0;
    add_axis(&a, 'Z', contents.planes);
    claimed = (double)contents.planes;
  }
  *found = (stack){(int64_t)claimed, 1, 0, 1, false, a.is_bare_array};
  return refuse_unpicked(&a, wanted, out) && pick_planes(&a, wanted, found, out);
}

static double find_real(const char *text, const char *end, const char *key, double otherwise) {
  const char *value = find_value(text, end, key);
  return value ? fabs(strtod(value, NULL)) : otherwise;
}

/* OME's default is the micrometre, and each axis has a unit of its own. */
static void find_ome_voxel_size(const char *pixels, array *out) {
  const char *end = strchr(pixels, '>');
  char first_unit[sizeof out->unit] = "";
  double spacing[3] = {0};
  for (int axis = 0; axis < out->rank; axis++) {
    char key[24];
    snprintf(key, sizeof key, "PhysicalSize%cUnit=", "XYZ"[axis]);
    const char *unit = find_value(pixels, end, key);
    set_unit(out, unit ? unit : "um", unit ? strcspn(unit, "\"'") : 2);
    if (axis == 0)
      memcpy(first_unit, out->unit, sizeof first_unit);
    snprintf(key, sizeof key, "PhysicalSize%c=", "XYZ"[axis]);
    spacing[axis] = strcmp(first_unit, out->unit) == 0 ? find_real(pixels, end, key, 0) : 0;
  }
  set_spacing(out, spacing);
}

void find_voxel_size(const char *description, const double resolution[2], array *out) {
  const char *pixels = find_element(description, "Pixels"),
             *unit = find_value(description, NULL, "unit=");
  if (strncmp(description, "ImageJ=", 7) == 0 &&
      (unit || find_value(description, NULL, "spacing="))) {
    set_spacing(out, (const double[]){1 / resolution[0], 1 / resolution[1],
                                      find_real(description, NULL, "spacing=", 1)});
    set_unit(out, unit ? unit : "", unit ? strcspn(unit, "\r\n") : 0);
  } else if (pixels) {
    find_ome_voxel_size(pixels, out);
  }
}
