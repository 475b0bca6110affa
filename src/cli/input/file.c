#include "input/file.h"

#include "common.h"
#include "input/folder.h"
#include "progress.h"
#include "ranks/ranks.h"

#include <ctype.h>
#include <errno.h>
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

static bool has_any_extension(const char *path, const char *const *extensions) {
  while (*extensions && !has_extension(path, *extensions))
    extensions++;
  return *extensions;
}

static const char *const binary_extensions[] = {".npy",  ".png", ".tif", ".tiff", ".npz",
                                                ".xlsx", ".mat", ".vti", ".raw",  NULL};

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

static void read_suffixes(const char *flag, const char *name, const char *at, request *wanted,
                          sample_type *type, file_array *gaps) {
  for (size_t length; *at++; at += length) {
    length = strcspn(at, ":");
    if (!read_pick(at, length, "channel=", &wanted->channel) &&
        !read_pick(at, length, "frame=", &wanted->frame) && !read_stand_in(at, length, gaps) &&
        !parse_sample_type(at, length, type))
      fail(EXIT_BAD_INPUT,
           "%s: %s: '%.*s' is not a type such as u1, <u2 or >f4, nor channel=N or frame=N, which "
           "count from 1, nor nodata=VALUE",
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

/* What a file begins with counts for more than its name. */
static bool parse_file(const char *path, const unsigned char *bytes, size_t size, request wanted,
                       sample_type type, array *out) {
  char magic[5] = "";
  if (size == 0)
    return reject(out, "it is empty");
  memcpy(magic, bytes, size < 4 ? size : 4);
  if (type.kind)
    return read_raw(bytes, size, type, out);
  if (has_extension(path, ".raw"))
    return reject(out, "a bare volume needs its type after the name, such as :u1, :<u2 or :>f4");
  if (strcmp(magic, "\x89PNG") == 0)
    return read_png(bytes, size, wanted, out);
  if (strcmp(magic, "II*") == 0 || strcmp(magic, "II+") == 0 || strcmp(magic, "MM") == 0)
    return read_tiff(bytes, size, wanted, out);
  if (strcmp(magic, "PK\3\4") == 0)
    return reject(
        out, "it is a zip archive, as .npz and .xlsx files are; save the array as .npy or .csv");
  if (wanted.channel || wanted.frame || wanted.is_slice)
    return reject(out, "it is not a PNG or TIFF file");
  if (strcmp(magic, "\x93NUM") == 0 || has_extension(path, ".npy"))
    return read_npy(bytes, size, out);
  if (has_any_extension(path, binary_extensions))
    return reject(out,
                  "it is not a .npy, PNG or TIFF file, or a table named .csv, .tsv, .txt or .dat");
  return read_table(bytes, size, wanted.expected, out);
}

static file_array open_file(const char *flag, const char *path, request wanted, sample_type type) {
  file_array file = {0};
  read_bytes(flag, path, &file);
  if (!parse_file(path, file.bytes, file.size, wanted, type, &file.array))
    fail(EXIT_BAD_INPUT, "%s: %s: %s", flag, path, file.array.message);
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
    file_array file = open_file(flag, slices.paths[z], wanted, (sample_type){0});
    const array *slice = &file.array;
    if (slices.count == 1) {
      volume = *slice;
      break;
    }
    if (z == 0) {
      volume = *slice;
      volume.owned = NULL;
      volume.rank = 3;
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
  sample_type type = {0};
  struct stat status;
  char *path = path_in(name);
  file_array gaps = {0};
  read_suffixes(flag, name, name + strlen(path), &wanted, &type, &gaps);
  file_array file = stat(path, &status) == 0 && S_ISDIR(status.st_mode)
                        ? (file_array){.array = read_folder(flag, path, wanted)}
                        : open_file(flag, path, wanted, type);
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
