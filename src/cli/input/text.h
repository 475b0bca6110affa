/* Text as people save it. */
#ifndef MG_CLI_TEXT_H
#define MG_CLI_TEXT_H

#include "input/array.h"

/* Decodes UTF-8, UTF-16, UTF-32 or a single-byte code page into what numbers need: ASCII, with
 * '\n' for every line end, ' ' for every space, '-' for every minus and '?' for anything else.
 * NULL, with a message in `out`, for what is not text. The caller frees it. */
char *decode_text(const unsigned char *bytes, size_t size, array *out);

#endif
