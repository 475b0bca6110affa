/* The host: its memory, its processor and its clock. */
#ifndef MG_HOST_MACHINE_H
#define MG_HOST_MACHINE_H

#include <stddef.h>

/* Aligned, and on huge pages where large. Release with free. NULL on failure. */
void *mg_host_allocate(size_t bytes);

void mg_processor_name(char *name, size_t size);

double mg_now(void);

#endif
