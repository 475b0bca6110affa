/* Numbers and characters for text formats. */
#ifndef MG_CLI_OUTPUT_TEXT_H
#define MG_CLI_OUTPUT_TEXT_H

typedef struct {
  char text[32];
} short_text;

/* Reads back as the same double. */
short_text exact_text(double value);

/* In s, ms or us, to three digits. */
short_text duration_text(double seconds);

/* The length of the valid UTF-8 character at `text`, or 0. */
int utf8_length(const char *text);

#endif
