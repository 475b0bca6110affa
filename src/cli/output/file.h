/* Files that replace an old one only once they are whole. */
#ifndef MG_CLI_FILE_H
#define MG_CLI_FILE_H

#include <stdbool.h>
#include <stdio.h>

bool are_one_file(const char *path, const char *other);

/* Fails now if the file could not be written later. */
void check_writable(const char *path);

/* One file at a time. */
FILE *begin_file(const char *path);
void finish_file(FILE *file, const char *path);

/* Where that file lies until it is finished. Empty for a pipe or a device. */
const char *unfinished_path(void);

/* Fails with errno as the cause, and leaves the old file as it was. */
_Noreturn void abandon_file(const char *path);

#endif
