/* Errors and memory for the whole program. */
#ifndef MG_CLI_COMMON_H
#define MG_CLI_COMMON_H

#include "mg_gpu.h"

#include <stdbool.h>
#include <stdio.h>

enum { EXIT_SOLVED, EXIT_NOT_SOLVED, EXIT_BAD_INPUT, EXIT_SYSTEM };

/* Standard output and standard error for the program's own lines, which every rank would repeat.
 * On all but the first they lead nowhere. The real streams stay open, for MPI and for a crash. */
FILE *results(void);
FILE *remarks(void);

/* From now on errors also go to standard output, as a JSON object. */
void report_errors_as_json(void);

__attribute__((format(printf, 2, 3))) _Noreturn void fail(int exit_code, const char *format, ...);
_Noreturn void fail_with(const mg_gpu_error *error);

__attribute__((format(printf, 1, 2))) void warn_user(const char *format, ...);

const char *warnings_so_far(void);

/* Ends the program if another rank has failed. It comes before anything that ranks do together. */
void meet_other_ranks(void);

/* Each value becomes its largest on any rank. */
void largest_on_any_rank(double *values, int count);

/* A line of the report. Beside JSON it goes to standard error, if it is important. */
__attribute__((format(printf, 2, 3))) void tell_user(bool is_important, const char *format, ...);

/* Fails, with the bytes needed and available, unless this many more fit in memory. */
void require_memory(double bytes);

/* These never return NULL. */
void *allocate(size_t bytes);
void *reallocate(void *memory, size_t bytes);
double *allocate_values(int64_t count);

/* A copy of the start of a text, which lasts as long as the program. */
const char *keep_text(const char *text, size_t length);

/* Ignores case. */
bool has_extension(const char *path, const char *extension);

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#endif
