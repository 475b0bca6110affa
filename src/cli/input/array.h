/* Arrays from files, in the type that the file stores. Each reader takes a file's bytes, and on
 * failure says why in `message`. */
#ifndef MG_CLI_ARRAY_H
#define MG_CLI_ARRAY_H

#include "input/samples.h"

#include <math.h>
#include <stdint.h>

typedef struct {
  int rank;
  int64_t n[3];                     /* fastest axis first; 1 beyond the rank */
  int64_t first_layer, layers_held; /* of a stack, going round its end; 0 for all */
  sample_type type;
  const unsigned char *samples; /* in `owned`, or among the file's bytes */
  void *owned;
  bool is_fortran; /* the last of n is the fastest */
  bool is_image, is_table;
  bool may_be_list; /* its numbers may fill any grid of their count */
  double white;     /* if it holds only this and 0, it is a mask; 0 for never */
  bool is_mask;     /* and reads as 0 and 1 */
  bool has_no_data; /* a value that marks gaps in it, as NaN then does too */
  double no_data, stand_in;
  bool is_split_at_gaps; /* a table's last axis comes from its blank lines and comments */
  double spacing[3];     /* that the file stores, or zeros */
  char unit[16];
  bool is_uneven;
  char stored[24], conversion[160];
  char message[400];
} array;

enum { ALL_AS_LAYERS = -1 };

/* One of several even slabs along z. */
typedef struct {
  int place, count;
} layer_share;

/* What the reader is told. */
typedef struct request {
  const int64_t *expected; /* the numbers of values that would fit the grid, ending in 0 */
  int64_t channel, frame;  /* from 1, or 0 if none is picked, or ALL_AS_LAYERS */
  bool is_slice;           /* one of a folder's, whose description may be that of the whole */
  layer_share share;
  const char *path, *name; /* the latter is that of one array among several, or NULL */
  /* Gives the bytes of a file that a header names, in place of the header's own. NULL on failure.
   */
  const unsigned char *(*read_beside)(const struct request *wanted, const char *name, size_t *size,
                                      array *out);
  void *context;
} request;

bool is_expected(const int64_t *expected, int64_t count);

static inline int64_t array_points(const array *a) {
  return a->n[0] * a->n[1] * a->n[2];
}

/* Takes such a table as if it had no gaps. */
void ignore_gaps(array *table);

/* Lets a stack of known shape hold only the layers that a slab may need. */
void hold_share(array *stack, layer_share share);

static inline int64_t layers_held(const array *a) {
  return a->layers_held ? a->layers_held : a->n[2];
}

/* Among those held, or beyond them if it is not. */
static inline int64_t place_of_layer(const array *a, int64_t z) {
  return z - a->first_layer + (z < a->first_layer ? a->n[2] : 0);
}

static inline double stored_value(const array *a, int64_t x, int64_t y, int64_t z) {
  const int64_t i = a->is_fortran ? z + a->n[2] * (y + a->n[1] * x)
                                  : x + a->n[0] * (y + a->n[1] * place_of_layer(a, z));
  return sample_value(a->type, a->samples + (size_t)i * a->type.bytes);
}

static inline bool is_no_data(const array *a, double stored) {
  return a->has_no_data && (stored == a->no_data || isnan(stored));
}

/* What a stored value stands for. */
static inline double array_reading(const array *a, double stored) {
  return a->is_mask ? stored != 0 : is_no_data(a, stored) ? a->stand_in : stored;
}

static inline double array_value(const array *a, int64_t x, int64_t y, int64_t z) {
  return array_reading(a, stored_value(a, x, y, z));
}

/* Frees the values, sets the message and returns false. */
__attribute__((format(printf, 2, 3))) bool reject(array *out, const char *format, ...);

/* Adds to what the user is told of how the values were found. */
__attribute__((format(printf, 2, 3))) void note_conversion(array *out, const char *format, ...);

/* NULL, with the array rejected, if that does not fit in memory. */
void *room_for(double bytes, array *out);

/* Allocates the samples for the shape and type. */
bool make_room(array *out);

/* A colour's grey level, by the weights of BT.601; exact for a grey of whole numbers. */
static inline double luma(double red, double green, double blue) {
  return (299 * red + 587 * green + 114 * blue) / 1000;
}

bool read_npy(const unsigned char *bytes, size_t size, array *out);
bool read_raw(const unsigned char *bytes, size_t size, sample_type type, array *out);
bool read_png(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_tiff(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_metaimage(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_nrrd(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_nifti(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_mrc(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_opendx(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_npz(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_vtk(const unsigned char *bytes, size_t size, request wanted, array *out);
bool read_table(const unsigned char *bytes, size_t size, const int64_t *expected, array *out);

#endif
