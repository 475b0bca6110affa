/* A picture in memory, and what can be drawn on it. */
#ifndef MG_CLI_CANVAS_H
#define MG_CLI_CANVAS_H

enum { INK = 30, PAPER = 255 };

typedef struct {
  int width, height;
  unsigned char *rgb;
} canvas;

/* The caller frees the pixels. */
canvas blank_canvas(int width, int height);

/* In the colour of a share from 0 to 1. */
void paint(canvas *c, int x, int y, double share);

/* Mixes a grey into a pixel, if that is on the canvas. */
void tint(canvas *c, int x, int y, int grey, double opacity);

void draw_box(canvas *c, int left, int top, int width, int height);

/* In a colour that the scale does not have. */
void highlight(canvas *c, int x, int y);

#endif
