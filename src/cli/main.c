#include "commands.h"
#include "common.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
  const settings s = parse_command_line(argc, argv);
  int code = EXIT_SOLVED;
  if (s.help)
    print_help();
  else if (s.version)
    printf("mg_gpu %s\n", mg_gpu_version());
  else
    code = s.verify             ? verify_command(&s)
           : s.command == SOLVE ? solve_command(&s)
                                : study_command(&s);
  if (fflush(stdout) != 0 || ferror(stdout)) {
    fprintf(stderr, "mg_gpu: cannot write to standard output: %s\n", strerror(errno));
    return EXIT_SYSTEM;
  }
  return code;
}
