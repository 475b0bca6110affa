/* Text on a canvas, drawn with a round pen so that it needs no font. */
#ifndef MG_CLI_LETTERING_H
#define MG_CLI_LETTERING_H

#include "output/canvas.h"

enum { ADVANCE = 11, TEXT_HEIGHT = 14 };

typedef enum { LEFT, CENTRED, RIGHT } alignment;

/* Numbers, and the letters u, x, y and z. */
void draw_text(canvas *c, int x, int top, alignment align, const char *text);

#endif
