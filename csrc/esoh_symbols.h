/* Symbolic dynamic filtering: points of a plane become symbols, and a D-Markov machine counts them.
 * All memory is caller-owned. Any split of the input into calls, down to one sample, gives the same result.
 * Arithmetic is in single precision, which is all that a Cortex-M4 has in hardware.
 * Calls of 32 samples or more use AVX2 or NEON where there is one, with the same result and up to 14 kB of stack. */
#ifndef ESOH_SYMBOLS_H
#define ESOH_SYMBOLS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ESOH_MOST_ALPHABET 15     /* cells along each axis, so that a symbol fits a byte */
#define ESOH_MOST_COUNTS 262144   /* entries of a machine's table */
#define ESOH_NO_SYMBOL 255        /* a gap */

/* Which coordinate is cut first. Each of its slices is then cut along the other. */
typedef enum { ESOH_X_FIRST = 1, ESOH_Y_FIRST, ESOH_MAGNITUDE_FIRST, ESOH_PHASE_FIRST } esoh_order;

typedef struct {
    esoh_order order;
    size_t alphabet; /* 2 to ESOH_MOST_ALPHABET */
    /* `alphabet` + 1 rows of `alphabet` - 1 ascending edges: the first coordinate's, then the second's within
     * each slice. A point on an edge is below it. An unused edge is infinite. */
    const float *edges;
} esoh_partition;

typedef struct {
    uint32_t symbols, depth, states;
    uint32_t state;   /* the last `depth` symbols as digits, the newest lowest */
    uint32_t missing; /* symbols still to come before `state` is whole */
    uint32_t *counts; /* `states` rows of `symbols`. An entry wraps after 2^32 emissions. */
} esoh_machine;

/* The coordinates in which edges are given. Magnitude is x^2 + y^2, and phase is 1 - x / (|x| + |y|) with the
 * sign of y: they order points as hypot and atan2 do. No two of the arrays may overlap. */
void esoh_symbols_project(esoh_order order, const float *x, const float *y, size_t count, float *first,
                          float *second);

/* Write `count` symbols: slice * alphabet + cell, or ESOH_NO_SYMBOL where x or y is not finite. */
void esoh_symbols_assign(const esoh_partition *partition, const float *x, const float *y, size_t count,
                         uint8_t *symbols);

/* Entries in a machine's table, symbols^(depth + 1). Returns 0 unless there are 2 to 255 symbols, the depth is
 * 1 or more, and the table is within ESOH_MOST_COUNTS. */
size_t esoh_machine_size(uint32_t symbols, uint32_t depth);

/* `counts` has esoh_machine_size() entries, which must not be 0, and is cleared. */
void esoh_machine_init(esoh_machine *machine, uint32_t symbols, uint32_t depth, uint32_t *counts);

/* Count each symbol against the `depth` before it, in O(1). A value outside the machine's symbols, such as
 * ESOH_NO_SYMBOL, is a gap: nothing is counted across it. */
void esoh_machine_push(esoh_machine *machine, const uint8_t *symbols, size_t count);

#ifdef __cplusplus
}
#endif

#endif
