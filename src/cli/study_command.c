#include "commands.h"

#include "common.h"
#include "study/study.h"

#include <stdio.h>

int study_command(const settings *s) {
  static const struct {
    const char *name;
    void (*run)(settings s, study *out);
  } studies[] = {[STUDY_SWEEPS] = {"sweeps", study_sweeps},
                 [STUDY_ORDER] = {"order", study_order},
                 [STUDY_METHODS] = {"methods", study_methods}};
  static study found = {.all_solved = true};
  if (s->outputs.count > 0 || s->flux_outputs.count > 0 || s->compare || s->options.profile)
    fail(EXIT_BAD_INPUT,
         "a study has no single solution, so --out, --out-flux, --compare and --profile do not "
         "apply; --plot draws it");
  if (s->plot)
    check_plot(s->plot);
  studies[s->command].run(*s, &found); // NOLINT(*CallAndMessage): the command is a study
  if (s->plot)
    write_plot(s->plot, &found.plot);
  if (s->json) {
    json out = json_begin();
    json_string(&out, "study", studies[s->command].name);
    json_table(&out, "rows", &found.rows);
    json_end(&out);
  } else {
    print_table(&found.rows);
  }
  if (!found.all_solved)
    fputs("mg_gpu: not solved: some of the study's solves did not converge; try --method auto\n",
          remarks());
  free_table(&found.rows);
  return found.all_solved ? EXIT_SOLVED : EXIT_NOT_SOLVED;
}
