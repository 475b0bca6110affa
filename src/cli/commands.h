/* What the program can do. Each returns the exit code. */
#ifndef MG_CLI_COMMANDS_H
#define MG_CLI_COMMANDS_H

#include "settings.h"

int solve_command(const settings *s);
int effective_command(const settings *s);
int study_command(const settings *s);
int verify_command(const settings *s);

#endif
