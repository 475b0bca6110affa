/* ITK's MetaImage: lines of "key = value", of which the last says where the samples are. */
#include "input/inflate.h"
#include "input/volume.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { MOST_AXES = 10, LONGEST_LINE = 4096 };

typedef struct {
  int sides, spacings;
  double rank, side[MOST_AXES], spacing[MOST_AXES], channels, skipped;
  bool is_text, is_compressed, is_big_endian;
  char type[32], file[LONGEST_LINE];
} header;

static int numbers_in(const char *text, double *numbers, int most) {
  return read_numbers(&text, text + strlen(text), numbers, most);
}

static void take_entry(header *h, const char *key, const char *value) {
  const bool is_true = *value && strchr("Tt1", *value);
  if (strcmp(key, "NDims") == 0)
    numbers_in(value, &h->rank, 1);
  else if (strcmp(key, "DimSize") == 0)
    h->sides = numbers_in(value, h->side, MOST_AXES);
  else if (strcmp(key, "ElementSpacing") == 0 || (strcmp(key, "ElementSize") == 0 && !h->spacings))
    h->spacings = numbers_in(value, h->spacing, MOST_AXES);
  else if (strcmp(key, "ElementNumberOfChannels") == 0)
    numbers_in(value, &h->channels, 1);
  else if (strcmp(key, "HeaderSize") == 0)
    numbers_in(value, &h->skipped, 1);
  else if (strcmp(key, "BinaryData") == 0)
    h->is_text = !is_true;
  else if (strcmp(key, "CompressedData") == 0)
    h->is_compressed = is_true;
  else if (strcmp(key, "BinaryDataByteOrderMSB") == 0 || strcmp(key, "ElementByteOrderMSB") == 0)
    h->is_big_endian = is_true;
  else if (strcmp(key, "ElementType") == 0)
    snprintf(h->type, sizeof h->type, "%.31s", value);
  else if (strcmp(key, "ElementDataFile") == 0)
    snprintf(h->file, sizeof h->file, "%s", value);
}

static char *trimmed(char *text) {
  for (size_t length = strlen(text); length > 0 && isspace((unsigned char)text[length - 1]);)
    text[--length] = '\0';
  return text + strspn(text, " \t\xef\xbb\xbf");
}

/* Returns its length. */
static size_t read_header(const unsigned char *bytes, size_t size, header *h) {
  size_t at = 0;
  while (at < size && !*h->file) {
    const unsigned char *end = memchr(bytes + at, '\n', size - at);
    const size_t length = end ? (size_t)(end - bytes) - at : size - at;
    char line[LONGEST_LINE];
    snprintf(line, sizeof line, "%.*s", length < sizeof line ? (int)length : 0,
             (const char *)bytes + at);
    char *equals = strchr(line, '=');
    if (equals) {
      *equals = '\0';
      take_entry(h, trimmed(line), trimmed(equals + 1));
    }
    at += length + (end != NULL);
  }
  return at;
}

/* A long has four bytes here on every system. */
static bool find_type(const header *h, array *out) {
  static const char *const names[][2] = {
      {"MET_CHAR", "i1"},      {"MET_UCHAR", "u1"},      {"MET_SHORT", "i2"}, {"MET_USHORT", "u2"},
      {"MET_INT", "i4"},       {"MET_UINT", "u4"},       {"MET_LONG", "i4"},  {"MET_ULONG", "u4"},
      {"MET_LONG_LONG", "i8"}, {"MET_ULONG_LONG", "u8"}, {"MET_FLOAT", "f4"}, {"MET_DOUBLE", "f8"}};
  for (size_t i = 0; i < sizeof names / sizeof *names; i++)
    if (strcmp(h->type, names[i][0]) == 0 && parse_sample_type(names[i][1], 2, &out->type)) {
      out->type.swapped = h->is_big_endian != is_big_endian_machine();
      return true;
    }
  return reject(out, "its ElementType is '%s', which is no plain number", h->type);
}

/* A HeaderSize of -1 puts the samples at the end. */
static bool take_data(const header *h, const unsigned char *bytes, size_t size, array *out) {
  const double skipped =
      h->skipped == -1 && !h->is_compressed ? fmax(0, (double)size - array_bytes(out)) : h->skipped;
  if (!(skipped >= 0 && skipped <= (double)size))
    return reject(out, "its HeaderSize, %g, lies outside its data", skipped);
  bytes += (size_t)skipped;
  size -= (size_t)skipped;
  if (h->is_text)
    return take_written_values(out, &(const char *){(const char *)bytes},
                               (const char *)bytes + size);
  if (!h->is_compressed)
    return take_samples(out, bytes, size, false);
  return could_inflate(size, array_bytes(out), out) && make_room(out) &&
         inflate_into(out->owned, (size_t)array_bytes(out), bytes, size, out);
}

bool read_metaimage(const unsigned char *bytes, size_t size, request wanted, array *out) {
  *out = (array){0};
  header h = {.channels = 1};
  const size_t length = read_header(bytes, size, &h);
  if (!*h.file || h.rank != h.sides)
    return reject(out, "its header lacks ElementDataFile, or its NDims and DimSize disagree");
  if (h.channels != 1)
    return reject(out, "it has %g channels; save one of them", h.channels);
  if (strncmp(h.file, "LIST", 4) == 0 || (strchr(h.file, '%') && strchr(h.file, ' ')))
    return reject(out, "its slices lie in separate files; save it as one .mha");
  if (!set_shape(out, h.sides, h.side) || !find_type(&h, out))
    return false;
  set_spacing(out, h.spacing);
  if (strcasecmp(h.file, "LOCAL") == 0)
    return take_data(&h, bytes + length, size - length, out);
  bytes = wanted.read_beside(&wanted, h.file, &size, out);
  return bytes && take_data(&h, bytes, size, out);
}
