/* Reads the value of a flag. What is not of the form asked for ends the program. */
#ifndef MG_CLI_FLAGS_H
#define MG_CLI_FLAGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The flag being read. Its value follows an equals sign, or is the next argument. */
typedef struct {
  char name[32];
  const char *attached;
  char **next, **end;
} cursor;

/* A flag's number for each axis, or one for all. */
typedef struct {
  int count;
  double along[3];
} per_axis;

bool is(const cursor *flag, const char *name);
const char *value_of(cursor *flag);

int choose(const char *what, const char *text, size_t length, const char *const *choices);
int choice(cursor *flag, const char *const *choices);

/* Finite, and at least 0. */
double number_in(const cursor *flag, const char *text);
int64_t whole_number(cursor *flag, int64_t least, int64_t most);
int count_of(cursor *flag, int least);

/* Returns how many. A size beyond 64 bits is kept as the largest, which is then refused for its
 * memory. */
int read_sizes(cursor *flag, const char *forms, int64_t sizes[3]);
per_axis read_per_axis(cursor *flag, bool must_be_positive);

/* Up to the first such mark outside parentheses. */
size_t length_before(const char *text, char mark);

#endif
