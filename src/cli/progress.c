#include "progress.h"

#include "ranks/ranks.h"

#include <omp.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static const double quiet_seconds = 0.5;

static struct {
  pthread_mutex_t lock;
  bool has_ticker, is_active, is_shown;
  double start;
  char text[72];
} activity = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void *tick(void *unused) {
  for (const struct timespec pause = {0, 200000000};;) {
    nanosleep(&pause, NULL);
    pthread_mutex_lock(&activity.lock);
    const double seconds = omp_get_wtime() - activity.start;
    if (activity.is_active && seconds > quiet_seconds)
      activity.is_shown = fprintf(stderr, "\r%s, %.0f s\033[K", activity.text, seconds) > 0;
    pthread_mutex_unlock(&activity.lock);
  }
  return unused;
}

void show_activity(const char *format, ...) {
  if (!activity.has_ticker) {
    pthread_t ticker;
    if (own_rank() > 0 || !isatty(STDERR_FILENO) || pthread_create(&ticker, NULL, tick, NULL) != 0)
      return;
    pthread_detach(ticker);
    activity.has_ticker = true;
  }
  pthread_mutex_lock(&activity.lock);
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(activity.text, sizeof activity.text, format, arguments);
  va_end(arguments);
  if (!activity.is_active)
    activity.start = omp_get_wtime();
  activity.is_active = true;
  pthread_mutex_unlock(&activity.lock);
}

void end_activity(void) {
  pthread_mutex_lock(&activity.lock);
  if (activity.is_shown)
    fputs("\r\033[K", stderr);
  activity.is_active = activity.is_shown = false;
  pthread_mutex_unlock(&activity.lock);
}
