/* A few layers that act on a face like an endless even lattice (after Ingerman, Druskin and
 * Knizhnerman).
 *
 * In units of the spacing, a mode along the face with the eigenvalue l, the shift included, meets
 * the admittance sqrt(l + l^2 / 4) beyond the last point. Layers with widths w and steps h give
 *
 *     w0 l + 1 / (h0 + 1 / (w1 l + 1 / (h1 + ...)))
 *
 * and n such numbers can match it at any n modes. Only the four operations are used, so the bytes
 * are the same on every machine. */
#ifndef MG_HOST_PROBLEM_LADDER_H
#define MG_HOST_PROBLEM_LADDER_H

enum { MG_MOST_RUNGS = 64 };

/* Writes w0 = 1/2, h0, w1, h1 and so on. An even count ends at a given value, and an odd one at a
 * sealed face. The match is best for wave numbers near the spacing over the extent. */
void mg_fill_ladder(int count, double spacing_over_extent, double *rungs);

#endif
