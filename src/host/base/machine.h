/* The host: its memory, its processor and its clock. */
#ifndef MG_HOST_BASE_MACHINE_H
#define MG_HOST_BASE_MACHINE_H

#include <stddef.h>

/* Up to this size nobody asks the system what is free, which costs more than a small solve. */
enum { MG_SMALL_BYTES = 16 << 20 };

/* Aligned, and on huge pages where large. Release with free. NULL on failure. */
void *mg_host_allocate(size_t bytes);

/* memcpy on several threads, or with `from` NULL a fill with zeros. The first touch of a page is
 * slow, and decides which socket holds it. */
void mg_host_copy(void *to, const void *from, size_t bytes, int threads);

/* The cores on which no other thread wants to run at this moment, and at least 1. */
int mg_free_cores(void);

void mg_processor_name(char *name, size_t size);

double mg_now(void);

#endif
