#include "output/json.h"

#include "common.h"
#include "output/text.h"

#include <math.h>
#include <stdio.h>

static void put_string(const char *text) {
  fputc('"', results());
  while (*text) {
    const int length = utf8_length(text);
    if (length == 0)
      fputs("\\ufffd", results());
    else if (*text == '"' || *text == '\\' || (unsigned char)*text < ' ')
      fprintf(results(), *text == '"' || *text == '\\' ? "\\%c" : "\\u%04x", *text);
    else
      fwrite(text, 1, (size_t)length, results());
    text += length ? length : 1;
  }
  fputc('"', results());
}

static void begin_value(json *out, const char *key) {
  if (out->needs_comma)
    fputs(", ", results());
  if (key) {
    put_string(key);
    fputs(": ", results());
  }
  out->needs_comma = true;
}

json json_begin(void) {
  json out = {false};
  json_open(&out, NULL, '{');
  return out;
}

void json_end(json *out) {
  json_close(out, '}');
  fputc('\n', results());
}

void json_open(json *out, const char *key, char bracket) {
  begin_value(out, key);
  fputc(bracket, results());
  out->needs_comma = false;
}

void json_close(json *out, char bracket) {
  fputc(bracket, results());
  out->needs_comma = true;
}

void json_number(json *out, const char *key, double value) {
  begin_value(out, key);
  fputs(isfinite(value) ? exact_text(value).text : "null", results());
}

void json_string(json *out, const char *key, const char *text) {
  begin_value(out, key);
  put_string(text);
}

void json_bool(json *out, const char *key, bool value) {
  begin_value(out, key);
  fputs(value ? "true" : "false", results());
}
