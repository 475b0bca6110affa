/* Turns a formula as scientists write it into one that muParser reads the same way. */
#ifndef CLI_INPUT_SPELLING_H
#define CLI_INPUT_SPELLING_H

#include <stdbool.h>

/* Points at a place in the formula. */
_Noreturn void refuse_formula(const char *flag, const char *text, const char *place,
                              const char *cause);

/* Replaces **, `and` and `or`, with every character keeping its place. Fails for what muParser
 * would take in a sense that nobody means. The caller frees both results. */
char *respell_operators(const char *flag, const char *text);
/* a<x<b becomes a<x&&x<b. `respelt` must be a valid formula. */
char *unchain_comparisons(const char *flag, const char *text, const char *respelt);

bool is_part_of_name(char c);
bool mentions(const char *text, const char *name);

#endif
