#ifndef MG_HOST_BASE_BISECTION_H
#define MG_HOST_BASE_BISECTION_H

/* The last place between two ends at which a rising function is below a value. NaN counts as above.
 */
static inline double mg_bisect(double (*function)(double x, const void *context),
                               const void *context, double value, double low, double high) {
  for (int halving = 0; halving < 64; halving++) {
    const double middle = (low + high) / 2;
    *(function(middle, context) < value ? &low : &high) = middle;
  }
  return low;
}

#endif
