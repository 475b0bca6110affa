/* A line on the terminal that shows what a long step is doing. Nothing if standard error is none.
 */
#ifndef MG_CLI_PROGRESS_H
#define MG_CLI_PROGRESS_H

__attribute__((format(printf, 1, 2))) void show_activity(const char *format, ...);

/* Clears the line. Call it before printing anything else. */
void end_activity(void);

#endif
