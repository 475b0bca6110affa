/* NumPy's .npz: a zip archive of .npy files. */
#include "input/inflate.h"
#include "input/volume.h"

#ifdef MG_HAVE_ZIP

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zip.h>

static bool find_member(zip_t *archive, const char *wanted, zip_stat_t *found, array *out) {
  char names[240] = "";
  int arrays = 0, matches = 0;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0); i++) {
    zip_stat_t member;
    const size_t length =
        zip_stat_index(archive, (zip_uint64_t)i, 0, &member) == 0 ? strlen(member.name) : 0;
    if (length < 4 || strcmp(member.name + length - 4, ".npy") != 0)
      continue;
    snprintf(names + strlen(names), sizeof names - strlen(names), "%s%.*s", arrays++ ? ", " : "",
             (int)length - 4, member.name);
    if (!wanted ||
        (strlen(wanted) == length - 4 && strncmp(wanted, member.name, length - 4) == 0)) {
      *found = member;
      matches++;
    }
  }
  if (arrays == 0)
    return reject(out, "it is a zip archive with no NumPy arrays, as .xlsx files are; save the "
                       "array as .npy or .csv");
  return matches == 1 ||
         reject(out, "it holds the array%s %s; name one after a colon, as in FILE.npz:NAME",
                arrays > 1 ? "s" : "", names);
}

static bool read_member(zip_t *archive, const zip_stat_t *member, size_t archive_size, array *out) {
  unsigned char *bytes = could_inflate(archive_size, (double)member->size, out)
                             ? room_for((double)member->size, out)
                             : NULL,
                beyond;
  if (!bytes)
    return false;
  zip_file_t *file = zip_fopen_index(archive, member->index, 0);
  zip_uint64_t done = 0;
  for (zip_int64_t part = 1;
       file && part > 0 && done<member->size; done += part> 0 ? (zip_uint64_t)part : 0)
    part = zip_fread(file, bytes + done,
                     member->size - done < 1 << 30 ? member->size - done : 1 << 30);
  /* Only a read at the end checks the sum. */
  const bool is_whole = file && done == member->size && zip_fread(file, &beyond, 1) == 0;
  if (file)
    zip_fclose(file);
  if (is_whole ? read_npy(bytes, member->size, out)
               : reject(out, "its array is cut off, damaged or encrypted"))
    return (out->owned = bytes);
  free(bytes);
  return false;
}

bool read_npz(const unsigned char *bytes, size_t size, request wanted, array *out) {
  *out = (array){0};
  zip_source_t *source = zip_source_buffer_create(bytes, size, 0, NULL);
  zip_t *archive = source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL;
  if (!archive) {
    zip_source_free(source);
    return reject(out, "it is a zip archive that is cut off or damaged");
  }
  zip_stat_t member = {0};
  const bool is_read =
      find_member(archive, wanted.name, &member, out) && read_member(archive, &member, size, out);
  zip_discard(archive);
  return is_read;
}

#else

bool read_npz(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size, (void)wanted;
  return lacks_library(out, "a zip archive, such as .npz", "libzip-dev");
}

#endif
