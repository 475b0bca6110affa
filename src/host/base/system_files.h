/* Reads the small text files in which Linux describes the machine and the process. */
#ifndef MG_HOST_BASE_SYSTEM_FILES_H
#define MG_HOST_BASE_SYSTEM_FILES_H

enum { MG_LINE_SIZE = 1024 };

/* What follows `key` on the first line of a file that starts with it, or NULL. */
const char *mg_find_line(const char *path, const char *key, char line[MG_LINE_SIZE]);

double mg_read_number(const char *path, const char *key, double otherwise);

/* The tightest limit of the process's control group and of those above it, in either version of
 * them, or infinity. A container has its limit at the root, and a batch job further down. `root`
 * stands before /proc and /sys, and is empty but in tests. */
double mg_group_bytes_left(const char *root);
double mg_group_cores(const char *root);

#endif
