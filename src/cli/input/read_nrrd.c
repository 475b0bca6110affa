/* NRRD, by Teem, which reads from the path since the data may lie in other files. */
#include "input/volume.h"

#ifdef MG_HAVE_TEEM

#include <stdlib.h>
#include <string.h>
#include <teem/nrrd.h>

/* The last line of Teem's account has the cause. */
static bool load(Nrrd *nrrd, const char *path, bool only_header, array *out) {
  NrrdIoState *state = nrrdIoStateNew();
  nrrdIoStateSet(state, nrrdIoStateSkipData, only_header);
  const bool has_failed = nrrdLoad(nrrd, path, state);
  nrrdIoStateNix(state);
  if (!has_failed)
    return true;
  char *account = biffGetDone(NRRD);
  for (size_t length = strlen(account); length > 0 && account[length - 1] == '\n';)
    account[--length] = '\0';
  const char *line = strrchr(account, '\n') ? strrchr(account, '\n') : account,
             *cause = strstr(line, ": ");
  reject(out, "it is cut off or damaged: %.300s", cause ? cause + 2 : line);
  free(account);
  return false;
}

static bool describe(const Nrrd *nrrd, array *out) {
  static const char *const types[] = {NULL, "i1", "u1", "i2", "u2", "i4",
                                      "u4", "i8", "u8", "f4", "f8"};
  double sides[NRRD_DIM_MAX], steps[3][3] = {{0}};
  int rank = 0;
  if (nrrd->type < nrrdTypeChar || nrrd->type > nrrdTypeDouble)
    return reject(out, "it holds blocks, and not numbers");
  parse_sample_type(types[nrrd->type], 2, &out->type);
  for (const NrrdAxisInfo *axis = nrrd->axis; axis < nrrd->axis + nrrd->dim; axis++) {
    const bool has_direction = nrrd->spaceDim > 0 && isfinite(axis->spaceDirection[0]),
               is_spatial = has_direction || axis->kind == nrrdKindUnknown ||
                            axis->kind == nrrdKindDomain || axis->kind == nrrdKindSpace;
    if (!is_spatial && axis->size > 1)
      return reject(out, "it has %zu channels or time frames; save one of them", axis->size);
    if (!is_spatial)
      continue;
    for (unsigned i = 0; rank < 3 && i < 3; i++)
      steps[rank][i] = has_direction    ? (i < nrrd->spaceDim ? axis->spaceDirection[i] : 0)
                       : (int)i == rank ? axis->spacing
                                        : 0;
    const char *unit = has_direction ? nrrd->spaceUnits[0] : axis->units;
    if (unit && rank == 0)
      set_unit(out, unit, strlen(unit));
    sides[rank++] = (double)axis->size;
  }
  return set_shape(out, rank, sides) && set_steps(out, (const double(*)[3])steps);
}

bool read_nrrd(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size;
  *out = (array){0};
  nrrdStateVerboseIO = 0;
  Nrrd *nrrd = nrrdNew();
  /* Teem fills the room that it is given, if that has the right size. */
  bool is_read = load(nrrd, wanted.path, true, out) && describe(nrrd, out) && make_room(out);
  nrrd->data = out->owned;
  out->samples = out->owned = NULL;
  is_read = is_read && load(nrrd, wanted.path, false, out);
  if (is_read)
    out->samples = out->owned = nrrd->data;
  (is_read ? nrrdNix : nrrdNuke)(nrrd);
  return is_read;
}

#else

bool read_nrrd(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size, (void)wanted;
  return lacks_library(out, "NRRD", "libteem-dev");
}

#endif
