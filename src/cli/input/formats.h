/* Tells a file's format, and calls its reader. */
#ifndef MG_CLI_INPUT_FORMATS_H
#define MG_CLI_INPUT_FORMATS_H

#include "input/array.h"

bool read_any_format(const unsigned char *bytes, size_t size, request wanted, array *out);

#endif
