/* Writes one JSON object to standard output. A key is NULL inside an array. */
#ifndef MG_CLI_JSON_H
#define MG_CLI_JSON_H

#include <stdbool.h>

typedef struct {
  bool needs_comma;
} json;

json json_begin(void);
void json_end(json *out);

/* `bracket` is one of { [ and then one of } ]. */
void json_open(json *out, const char *key, char bracket);
void json_close(json *out, char bracket);

/* What is not finite becomes null. */
void json_number(json *out, const char *key, double value);
void json_string(json *out, const char *key, const char *text);
void json_bool(json *out, const char *key, bool value);

#endif
