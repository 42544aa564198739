/* Checks, seeded inputs and digests for the C tests. A test file ends with a main() that RUNs each test and returns
 * `failures != 0`. Failures go to standard error. Standard output must be the same on every machine. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))
#define MISSING ((double)NAN)
#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
#define CHECK_NEAR(got, want, within) check_near((double)(got), (double)(want), (within), #got, __FILE__, __LINE__)
#define RUN(test) run(test, #test)

enum { MOST_FAILURES_SHOWN = 20 };

static unsigned long failures;
static const char *running;
static uint64_t random_state, digest_state;
static bool digested;

static inline void check(bool passed, const char *text, const char *file, int line) {
    if (!passed && failures++ < MOST_FAILURES_SHOWN) fprintf(stderr, "%s:%d: %s: not %s\n", file, line, running, text);
}

/* NaN is near only to NaN. */
static inline void check_near(double got, double want, double within, const char *text, const char *file, int line) {
    if (got == want || fabs(got - want) <= within || (isnan(got) && isnan(want))) return;
    if (failures++ < MOST_FAILURES_SHOWN)
        fprintf(stderr, "%s:%d: %s: %s is %.12g, not %.12g +- %.3g\n", file, line, running, text, got, want, within);
}

/* Inputs use no library function, so that every machine draws the same bits. */
static inline double uniform(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (double)(uint32_t)(random_state >> 32) / 4294967296.0;
}

static inline double normal(void) {
    double sum = -6;
    for (int k = 0; k < 12; k++) sum += uniform();
    return sum;
}

/* The size of the next piece of a split input: 1 to `most`, within what is left. */
static inline size_t piece(size_t most, size_t left) {
    const size_t size = 1 + (size_t)(uniform() * (double)most);
    return size < left ? size : left;
}

/* Zeroed, and of the exact size, so that the `sanitized` variant sees a loop that runs over. */
static inline void *allocate(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (memory == NULL) abort();
    return memory;
}

/* Add a result that must be bit-identical on every machine to this test's FNV-1a digest. Floats and counts convert
 * exactly. All NaNs count as one, as processors differ in the sign that they give them. */
static inline void digest(double value) {
    uint64_t bits = UINT64_MAX;
    if (!isnan(value)) memcpy(&bits, &value, sizeof bits);
    for (int shift = 0; shift < 64; shift += 8) digest_state = (digest_state ^ (bits >> shift & 0xff)) * 0x100000001b3u;
    digested = true;
}

static inline void run(void (*test)(void), const char *name) {
    running = name;
    random_state = 2024;
    digest_state = 0xcbf29ce484222325u;
    digested = false;
    test();
    if (digested) printf("digest %s %016llx\n", name, (unsigned long long)digest_state);
}

#endif
