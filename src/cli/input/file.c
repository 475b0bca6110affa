#include "input/file.h"

#include "common.h"
#include "input/folder.h"
#include "input/formats.h"
#include "input/volume.h"
#include "progress.h"
#include "ranks/ranks.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

static layer_share own_share;

void read_only_share(layer_share share) {
  own_share = share;
}

/* No formula has a word after a point, but for the exponent of a number like 2.e3. */
static bool has_an_extension(const char *path) {
  const char *word = strrchr(path, '.');
  if (!word++ || !isalpha((unsigned char)*word) ||
      (tolower((unsigned char)*word) == 'e' && !isalpha((unsigned char)word[1])))
    return false;
  while (isalnum((unsigned char)*word))
    word++;
  return !*word;
}

/* The path is the longest start, up to a colon, that exists or else has an extension. */
static char *path_in(const char *name) {
  char *path = allocate(strlen(name) + 1);
  struct stat status;
  for (int must_exist = 1; must_exist >= 0; must_exist--) {
    memcpy(path, name, strlen(name) + 1);
    for (char *end = path + strlen(path); end; end = strrchr(path, ':')) {
      *end = '\0';
      if (must_exist ? stat(path, &status) == 0 : has_an_extension(path))
        return path;
    }
  }
  return memcpy(path, name, strlen(name) + 1);
}

bool looks_like_a_path(const char *text) {
  struct stat status;
  char *path = path_in(text);
  const bool is_path =
      has_an_extension(path) || has_extension(path, "/") ||
      (stat(path, &status) == 0 && (strpbrk(path, "./") || S_ISDIR(status.st_mode)));
  free(path);
  return is_path;
}

static bool read_pick(const char *text, size_t length, const char *key, int64_t *pick) {
  if (strncmp(text, key, strlen(key)) != 0)
    return false;
  char *end = (char *)text + strlen(key) + 3;
  const bool is_all = strncmp(text + strlen(key), "all", 3) == 0;
  *pick = is_all ? ALL_AS_LAYERS : strtoll(text + strlen(key), &end, 10);
  return end == text + length && (is_all || *pick > 0);
}

static bool read_stand_in(const char *text, size_t length, file_array *file) {
  static const char key[] = "nodata=";
  if (strncmp(text, key, sizeof key - 1) != 0)
    return false;
  char *end;
  file->array.stand_in = strtod(text + sizeof key - 1, &end);
  return file->has_stand_in = end == text + length && length >= sizeof key;
}

/* Of a bare volume. */
typedef struct {
  sample_type type;
  int64_t skipped;
} raw_format;

static bool read_skip(const char *text, size_t length, raw_format *raw) {
  static const char key[] = "skip=";
  if (strncmp(text, key, sizeof key - 1) != 0)
    return false;
  char *end;
  raw->skipped = strtoll(text + sizeof key - 1, &end, 10);
  return end == text + length && length >= sizeof key && raw->skipped >= 0;
}

static void read_suffixes(const char *flag, const char *name, request *wanted, raw_format *raw,
                          file_array *gaps) {
  const char *path = wanted->path, *at = name + strlen(path);
  const bool has_names =
      has_extension(path, ".npz") || has_extension(path, ".vti") || has_extension(path, ".vtr");
  for (size_t length; *at++; at += length) {
    length = strcspn(at, ":");
    if (read_pick(at, length, "channel=", &wanted->channel) ||
        read_pick(at, length, "frame=", &wanted->frame) || read_stand_in(at, length, gaps) ||
        read_skip(at, length, raw))
      continue;
    if (has_names && !wanted->name)
      wanted->name = keep_text(at, length);
    else if (!parse_sample_type(at, length, &raw->type))
      fail(EXIT_BAD_INPUT,
           "%s: %s: '%.*s' is not a type such as u1, <u2 or >f4, nor channel=N or frame=N, which "
           "count from 1, nor nodata=VALUE or skip=BYTES",
           flag, name, (int)length, at);
  }
}

static void read_bytes(const char *flag, const char *path, file_array *out) {
  FILE *file = fopen(path, "rb");
  struct stat status;
  if (!file || fstat(fileno(file), &status) != 0)
    fail(EXIT_BAD_INPUT, "%s: cannot open %s: %s", flag, path, strerror(errno));
  void *mapped = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fileno(file), 0);
  if (mapped != MAP_FAILED)
    *out = (file_array){.bytes = mapped, .size = (size_t)status.st_size, .is_mapped = true};
  /* A pipe cannot be mapped, and has no size. */
  for (size_t capacity = (size_t)status.st_size + 4096;
       !out->is_mapped && !feof(file) && !ferror(file); capacity *= 2) {
    out->bytes = reallocate(out->bytes, capacity);
    out->size += fread((char *)out->bytes + out->size, 1, capacity - out->size, file);
  }
  if (ferror(file))
    fail(EXIT_BAD_INPUT, "%s: cannot read %s: %s", flag, path, strerror(errno));
  fclose(file);
}

static void release_bytes(file_array *file) {
  if (file->is_mapped)
    munmap(file->bytes, file->size);
  else
    free(file->bytes);
  *file = (file_array){.array = file->array};
}

typedef struct {
  const char *flag;
  file_array *file;
} reading;

static const unsigned char *read_beside(const request *wanted, const char *name, size_t *size,
                                        array *out) {
  const reading *r = wanted->context;
  const char *slash = strrchr(wanted->path, '/');
  const int folder = slash && *name != '/' ? (int)(slash - wanted->path) + 1 : 0;
  char path[2 * PATH_MAX];
  struct stat status;
  snprintf(path, sizeof path, "%.*s%s", folder, wanted->path, name);
  if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
    reject(out, "its data should be in %.300s, which is missing or is no file", path);
    return NULL;
  }
  release_bytes(r->file);
  read_bytes(r->flag, path, r->file);
  *size = r->file->size;
  return r->file->bytes;
}

static bool parse_file(const unsigned char *bytes, size_t size, request wanted, raw_format raw,
                       array *out) {
  if (size == 0)
    return reject(out, "it is empty");
  if (raw.type.kind)
    return (uint64_t)raw.skipped < size
               ? read_raw(bytes + raw.skipped, size - (size_t)raw.skipped, raw.type, out)
               : reject(out, "it has only %zu bytes, so none are left after those to skip", size);
  if (has_extension(wanted.path, ".raw") || raw.skipped)
    return reject(out, "a bare volume needs its type after the name, such as :u1, :<u2 or :>f4");
  return read_any_format(bytes, size, wanted, out);
}

static file_array open_file(const char *flag, const char *path, request wanted, raw_format raw) {
  file_array file = {0};
  array found = {0};
  wanted.path = path;
  wanted.read_beside = read_beside;
  wanted.context = &(reading){flag, &file};
  read_bytes(flag, path, &file);
  if (!parse_file(file.bytes, file.size, wanted, raw, &found))
    fail(EXIT_BAD_INPUT, "%s: %s: %s", flag, path, found.message);
  file.array = found;
  if (file.array.owned)
    release_bytes(&file);
  return file;
}

static array read_folder(const char *flag, const char *folder, request wanted) {
  slice_list slices = list_slices(flag, folder);
  array volume = {0};
  wanted.is_slice = slices.count > 1;
  for (size_t z = 0; z < slices.count; z++) {
    const bool is_held = z == 0 || place_of_layer(&volume, (int64_t)z) < layers_held(&volume);
    if (!is_held)
      continue;
    file_array file = open_file(flag, slices.paths[z], wanted, (raw_format){0});
    const array *slice = &file.array;
    if (slices.count == 1) {
      volume = *slice;
      break;
    }
    if (z == 0) {
      volume = *slice;
      volume.owned = NULL;
      volume.rank = 3;
      set_spacing(&volume, volume.spacing); /* which has none between the slices */
      volume.n[2] = (int64_t)slices.count;
      hold_share(&volume, wanted.share);
      if (!make_room(&volume))
        fail(EXIT_BAD_INPUT, "%s: %s: %s", flag, folder, volume.message);
    }
    if (slice->n[0] != volume.n[0] || slice->n[1] != volume.n[1] || slice->n[2] != 1 ||
        strcmp(slice->stored, volume.stored) != 0 ||
        strcmp(slice->conversion, volume.conversion) != 0)
      fail(EXIT_BAD_INPUT,
           "%s: %s has shape %s and holds %s%s, but the slices, such as %s, have shape %s and hold "
           "%s%s",
           flag, slices.paths[z], describe_shape(slice->rank, slice->n, -1).text, slice->stored,
           slice->conversion, slices.paths[0], describe_shape(2, volume.n, -1).text, volume.stored,
           volume.conversion);
    const size_t bytes = (size_t)array_points(slice) * slice->type.bytes;
    const int64_t place = place_of_layer(&volume, (int64_t)z);
    if (place < layers_held(&volume))
      memcpy((char *)volume.owned + (size_t)place * bytes, slice->samples, bytes);
    close_array(&file);
  }
  note_conversion(&volume, "%s to %s", strrchr(slices.paths[0], '/') + 1,
                  strrchr(slices.paths[slices.count - 1], '/') + 1);
  free_slices(&slices);
  return volume;
}

file_array open_array(const char *flag, const char *name, const int64_t *expected) {
  show_activity("reading %s", flag);
  request wanted = {.expected = expected, .share = own_share};
  raw_format raw = {0};
  struct stat status;
  char *path = path_in(name);
  file_array gaps = {0};
  wanted.path = path;
  read_suffixes(flag, name, &wanted, &raw, &gaps);
  file_array file = stat(path, &status) == 0 && S_ISDIR(status.st_mode)
                        ? (file_array){.array = read_folder(flag, path, wanted)}
                        : open_file(flag, path, wanted, raw);
  free(path);
  file.has_stand_in = gaps.has_stand_in;
  file.array.stand_in = gaps.array.stand_in;
  if (file.has_stand_in && !file.array.has_no_data) {
    file.array.has_no_data = true;
    file.array.no_data = NAN;
  }
  return file;
}

file_array load_array(const char *flag, const char *name, const int64_t *expected) {
  file_array file = open_array(flag, name, expected);
  array *a = &file.array;
  /* The ranks share the work on a file that all can see whole. */
  const int64_t count = a->n[0] * a->n[1] * layers_held(a),
                each = a->owned ? count : count / rank_count() + 1,
                first = a->owned ? 0 : own_rank() * each,
                end = first + each < count ? first + each : count;
  double least = INFINITY, most = -INFINITY;
  bool is_mask = a->white > 0, has_gaps = false;
#pragma omp parallel for reduction(min : least) reduction(max : most) reduction(& : is_mask) reduction(| : has_gaps) if (count > 1 << 16)
  for (int64_t i = first; i < end; i++) {
    const double stored = sample_value(a->type, a->samples + (size_t)i * a->type.bytes),
                 value = array_reading(a, stored);
    has_gaps |= is_no_data(a, stored);
    least = value < least ? value : least;
    most = value > most ? value : most;
    is_mask &= (value == 0) | (value == a->white);
  }
  double found[] = {-least, most, !is_mask, has_gaps};
  largest_on_any_rank(found, 4);
  a->has_no_data = found[3] != 0;
  if (a->has_no_data && !file.has_stand_in)
    fail(EXIT_BAD_INPUT,
         "%s: %s has points with its no-data value, %.9g; say what stands there by adding "
         ":nodata=VALUE to the name, such as :nodata=0 for an insulator",
         flag, name, a->no_data);
  if (a->has_no_data)
    note_conversion(a, "no-data as %.9g", a->stand_in);
  if ((a->is_mask = found[2] == 0 && !a->has_no_data))
    note_conversion(a, "black and white as 0 and 1");
  if (!*a->stored)
    name_sample_type(a->type, a->stored, sizeof a->stored);
  tell_user(a->is_image, "read       %s: shape %s, %s, from %.9g to %.9g%s", name,
            describe_shape(a->rank, a->n, -1).text, a->stored, -found[0], found[1], a->conversion);
  return file;
}

void close_array(file_array *file) {
  release_bytes(file);
  free(file->array.owned);
  file->array.samples = file->array.owned = NULL;
}

bool has_oblong_voxels(const array *a) {
  for (int axis = 1; axis < a->rank; axis++)
    if (fabs(a->spacing[axis] - a->spacing[0]) > 1e-5 * a->spacing[0])
      return true;
  return false;
}

shape_text describe_voxel(int rank, const double spacing[3], const char *unit) {
  shape_text size = {""};
  for (int axis = 0; axis < rank; axis++)
    snprintf(size.text + strlen(size.text), 20, "%s%.6g", axis ? " x " : "", spacing[axis]);
  snprintf(size.text + strlen(size.text), 18, "%s%s", *unit ? " " : "", unit);
  return size;
}

shape_text describe_shape(int rank, const int64_t n[3], int without_axis) {
  shape_text shape = {"("};
  int shown = 0;
  for (int axis = rank - 1; axis >= 0; axis--)
    if (axis != without_axis)
      snprintf(shape.text + strlen(shape.text), 24, "%s%lld", shown++ ? ", " : "",
               (long long)n[axis]);
  snprintf(shape.text + strlen(shape.text), 3, "%s", shown == 1 ? ",)" : ")");
  return shape;
}
