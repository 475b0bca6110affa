#include "output/text.h"

#include <stdio.h>
#include <stdlib.h>

short_text exact_text(double value) {
  short_text out;
  snprintf(out.text, sizeof out.text, "%.15g", value);
  if (strtod(out.text, NULL) != value)
    snprintf(out.text, sizeof out.text, "%.17g", value);
  return out;
}

short_text duration_text(double seconds) {
  short_text out;
  const double value = seconds >= 0.9995      ? seconds
                       : seconds >= 0.9995e-3 ? seconds * 1e3
                                              : seconds * 1e6;
  snprintf(out.text, sizeof out.text, "%.*f %s",
           value >= 99.95   ? 0
           : value >= 9.995 ? 1
                            : 2,
           value,
           seconds >= 0.9995      ? "s"
           : seconds >= 0.9995e-3 ? "ms"
                                  : "us");
  return out;
}

int utf8_length(const char *text) {
  const unsigned char *bytes = (const unsigned char *)text;
  const unsigned lead = bytes[0];
  const int length = lead < 0x80   ? 1
                     : lead < 0xc2 ? 0
                     : lead < 0xe0 ? 2
                     : lead < 0xf0 ? 3
                     : lead < 0xf5 ? 4
                                   : 0;
  /* The second byte's range rules out overlong forms, surrogates and what lies beyond Unicode. */
  const unsigned least = lead == 0xe0   ? 0xa0
                         : lead == 0xf0 ? 0x90
                                        : 0x80,
                 most = lead == 0xed   ? 0x9f
                        : lead == 0xf4 ? 0x8f
                                       : 0xbf;
  for (int i = 1; i < length; i++)
    if (bytes[i] < (i == 1 ? least : 0x80) || bytes[i] > (i == 1 ? most : 0xbf))
      return 0;
  return length;
}
