#include "host/problem/ladder.h"

#include "host/base/bisection.h"

#include <math.h>

/* With s = sqrt(l / (l + 4)), a ladder that is exact at the modes s_j is off by the product of
 * (s_j - s) / (s_j + s). Where they lie d to an octave, that is 2^(-10.3 d). */
static const double bits_per_density = 10.3;

/* Longer waves than the box carry less of any field, and shorter ones have the discretisation's
 * error anyway. So the match may lose this many bits an octave, down to a floor. */
static const double loss_below = 1.2, loss_above = 2, least_bits = 6;

/* In octaves of s, which ends at 1. */
typedef struct {
  double centre, bits; /* where the match is best, and how good */
} band;

static double modes_below(double octave, const void *context) {
  const band *b = context;
  const double rising = fmin(octave - b->centre, 0) + b->bits / loss_below,
               above = fmax(octave - b->centre, 0),
               falling = fmin(above, fmax(0, b->bits - least_bits) / loss_above);
  return (loss_below * rising * rising / 2 + (b->bits - loss_above * falling / 2) * falling +
          (above - falling) * least_bits) /
         bits_per_density;
}

static double modes_for(double bits, const void *centre) {
  return modes_below(0, &(band){*(const double *)centre, bits});
}

/* Any modes will do, so these need only be near 2^x and log2(x). */
static double rough_power(double x) {
  const double part = x - floor(x);
  return ldexp(1 + part * (0.6565 + 0.3435 * part), (int)floor(x));
}

static double rough_logarithm(double x) {
  return ilogb(x) + ldexp(x, -ilogb(x)) - 1;
}

/* The last is s = 1, which makes the first width a half. Returns their geometric mean. */
static double choose_modes(int count, double spacing_over_extent, double *modes) {
  const double centre = rough_logarithm(fmin(0.5, fmax(1e-9, 0.35 * spacing_over_extent)));
  const band b = {centre, mg_bisect(modes_for, &centre, count - 0.5, 0, 200)};
  double sum = 0;
  for (int j = 0; j < count; j++) {
    const double octave =
        j + 1 < count ? mg_bisect(modes_below, &b, j + 0.5, centre - b.bits / loss_below, 0) : 0;
    modes[j] = rough_power(octave);
    sum += octave;
  }
  return rough_power(sum / count);
}

/* p(x) becomes p(x) (low + high x). */
static void multiply(double *p, int degree, double low, double high) {
  for (int i = degree + 1; i >= 0; i--)
    p[i] = (i <= degree ? low * p[i] : 0) + (i > 0 ? high * p[i - 1] : 0);
}

/* Every other coefficient of `from` makes a polynomial in t = x / (1 + a x). This is its numerator.
 */
static void substitute(const double *from, int degree, double a, double *to) {
  for (int k = 0; k <= degree; k++) {
    if (k > 0)
      multiply(to, k - 1, 1, a);
    to[k] = (k > 0 ? to[k] : 0) + from[2 * k];
  }
}

void mg_fill_ladder(int count, double spacing_over_extent, double *rungs) {
  double modes[MG_MOST_RUNGS], product[MG_MOST_RUNGS + 1] = {1};
  const double unit = choose_modes(count, spacing_over_extent, modes);
  for (int j = 0; j < count; j++)
    multiply(product, j, modes[j] / unit, 1);

  /* In x = l / (2 unit)^2 the admittance is 2 unit times a quotient: of the product's even part by
   * its odd one, or of x times the odd part by the even one. */
  double parts[2][MG_MOST_RUNGS / 2 + 1] = {{0}}, *over = parts[0], *under = parts[1];
  const int is_sealed = count % 2;
  substitute(product + is_sealed, count / 2, unit * unit, over + is_sealed);
  substitute(product + !is_sealed, (count - 1) / 2, unit * unit, under);

  /* Euclid's algorithm turns that into the continued fraction. */
  for (int j = 0, degree = (count + 1) / 2; j < count; j++) {
    const int is_width = j % 2 == 0;
    const double rung = over[degree] / under[degree - is_width];
    for (int i = is_width; i <= degree; i++)
      over[i] -= rung * under[i - is_width];
    rungs[j] = rung / (2 * unit);
    degree -= is_width;
    double *const rest = over;
    over = under;
    under = rest;
  }
}
