#include "input/spelling.h"

#include "common.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_FORMULA = 19999 }; /* that muParser takes */

void refuse_formula(const char *flag, const char *text, const char *place, const char *cause) {
  const int length = (int)strlen(text),
            column = place < text || place > text + length ? length : (int)(place - text);
  fail(EXIT_BAD_INPUT, "%s: not a number, a file or a valid formula: %s\n  %s\n  %*s", flag, cause,
       text, column + 1, "^");
}

bool is_part_of_name(char c) {
  return isalnum((unsigned char)c) || c == '_';
}

static bool is_word_at(const char *text, const char *at, const char *word) {
  return strncmp(at, word, strlen(word)) == 0 && (at == text || !is_part_of_name(at[-1])) &&
         !is_part_of_name(at[strlen(word)]);
}

bool mentions(const char *text, const char *name) {
  for (const char *at = text; *at; at++)
    if (is_word_at(text, at, name))
      return true;
  return false;
}

char *respell_operators(const char *flag, const char *text) {
  char *respelt = memcpy(allocate(strlen(text) + 1), text, strlen(text) + 1);
  int depth = 0;
  for (const char *at = text; *at; at++) {
    const char *other = at[0] == '*' && at[1] == '*'  ? "^ "
                        : is_word_at(text, at, "and") ? "&& "
                        : is_word_at(text, at, "or")  ? "||"
                                                      : "";
    for (size_t i = 0; other[i]; i++)
      respelt[(size_t)(at - text) + i] = other[i];
    depth += (*at == '(') - (*at == ')');
    if (*at == ',' && depth == 0)
      refuse_formula(flag, text, at, "a comma outside a function; write decimals with a point");
    if ((strchr("<>!=", *at) && at[1] == '=') || (strchr("*&|", *at) && at[1] == *at))
      at++;
    else if (*at == '=')
      refuse_formula(flag, text, at, "write == to compare");
    else if (*at == '&' || *at == '|')
      refuse_formula(flag, text, at, "write && for and, || for or, and abs(x) for a size");
  }
  return respelt;
}

typedef struct {
  const char *flag, *text, *respelt, *next;
  char *out;
  size_t length;
} unchaining;

static void put(unchaining *u, const char *piece, size_t length) {
  if (u->length + length > LONGEST_FORMULA)
    refuse_formula(u->flag, u->text, u->text, "it is too long");
  memcpy(u->out + u->length, piece, length);
  u->length += length;
}

/* Up to the end, or through the closing parenthesis. */
static void copy_group(unchaining *u) {
  size_t operand = 0; /* where the one after the latest comparison starts, if it is still open */
  bool was_equality = false;
  while (*u->next) {
    const char *at = u->next;
    const bool is_equality = strchr("=!", *at), compares = is_equality || strchr("<>", *at);
    u->next += compares && at[1] == '=' ? 2 : 1;
    if (compares && operand > 0) {
      if (is_equality != was_equality)
        refuse_formula(u->flag, u->text, u->text + (at - u->respelt),
                       "this chain of comparisons can be read in two ways; add parentheses or &&");
      const size_t length = u->length - operand;
      put(u, "&&", 2);
      put(u, u->out + operand, length);
    }
    put(u, at, (size_t)(u->next - at));
    operand = compares ? u->length : strchr("&|?:,", *at) ? 0 : operand;
    was_equality = compares ? is_equality : was_equality;
    if (*at == '(')
      copy_group(u);
    else if (*at == ')')
      return;
  }
}

char *unchain_comparisons(const char *flag, const char *text, const char *respelt) {
  unchaining u = {flag, text, respelt, respelt, allocate(LONGEST_FORMULA + 1), 0};
  copy_group(&u);
  u.out[u.length] = '\0';
  return u.out;
}
