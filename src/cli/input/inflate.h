/* Data in zlib's or gzip's format. */
#ifndef MG_CLI_INPUT_INFLATE_H
#define MG_CLI_INPUT_INFLATE_H

#include "input/array.h"

/* Whether so few bytes could unpack to so many. If not, the array is rejected. */
bool could_inflate(size_t size, double inflated, array *out);

/* Fills `to` exactly, or rejects the array. */
bool inflate_into(void *to, size_t length, const unsigned char *bytes, size_t size, array *out);

/* All of a gzip file, which the caller frees. NULL, with the array rejected, on failure. */
unsigned char *inflate_whole(const unsigned char *bytes, size_t size, size_t *length, array *out);

#endif
