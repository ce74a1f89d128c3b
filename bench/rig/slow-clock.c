// Preloaded into a process that runs under valgrind, so that its clocks slow down as much as it
// does. Otherwise its timers would fire, and its calls go overtime, as they never do at full speed.
#define _GNU_SOURCE
#include <stdint.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define SLOWDOWN 50
#define NANOS_A_SECOND 1000000000LL

static int64_t wall_start, monotonic_start;

static int64_t real_nanos(clockid_t clock) {
  struct timespec time;
  syscall(SYS_clock_gettime, clock, &time);
  return time.tv_sec * NANOS_A_SECOND + time.tv_nsec;
}

static int64_t slow_nanos(int is_wall) {
  if (monotonic_start == 0) {
    wall_start = real_nanos(CLOCK_REALTIME);
    monotonic_start = real_nanos(CLOCK_MONOTONIC);
  }
  int64_t passed = (real_nanos(CLOCK_MONOTONIC) - monotonic_start) / SLOWDOWN;
  return (is_wall ? wall_start : monotonic_start) + passed;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  int is_wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
  if (!is_wall && clock != CLOCK_MONOTONIC && clock != CLOCK_MONOTONIC_COARSE) {
    return syscall(SYS_clock_gettime, clock, time);
  }
  int64_t nanos = slow_nanos(is_wall);
  *time = (struct timespec){nanos / NANOS_A_SECOND, nanos % NANOS_A_SECOND};
  return 0;
}

int gettimeofday(struct timeval *time, void *zone) {
  int64_t nanos = slow_nanos(1);
  *time = (struct timeval){nanos / NANOS_A_SECOND, nanos % NANOS_A_SECOND / 1000};
  return 0;
}
