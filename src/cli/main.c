#include "commands.h"
#include "common.h"
#include "ranks/ranks.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
  begin_ranks(&argc, &argv);
  const settings s = parse_command_line(argc, argv);
  int code = EXIT_SOLVED;
  if (s.help)
    print_help();
  else if (s.version)
    fprintf(results(), "mg_gpu %s\n", mg_gpu_version());
  else
    code = s.verify                 ? verify_command(&s)
           : s.command == SOLVE     ? solve_command(&s)
           : s.command == EFFECTIVE ? effective_command(&s)
                                    : study_command(&s);
  if (fflush(stdout) != 0 || ferror(stdout))
    fail(EXIT_SYSTEM, "cannot write to standard output: %s", strerror(errno));
  meet_other_ranks();
  end_ranks();
  return code;
}
