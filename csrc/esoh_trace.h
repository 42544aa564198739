/* A trace: any number of rows kept in fixed memory, at a resolution that halves whenever the memory fills.
 * The first and last rows are kept as they came; each point between is the mean of a run of rows. */
#ifndef ESOH_TRACE_H
#define ESOH_TRACE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Doubles of memory for `inner` points between the ends. `inner` is even, and 2 or more. */
#define ESOH_TRACE_DOUBLES(width, inner) (((inner) + 5) * (width))

typedef struct {
    size_t width, inner;
    size_t rows;           /* pushed since the last clear */
    size_t length;         /* points written */
    size_t stride, summed; /* rows to a point, and rows in the point being gathered */
    double *points, *last, *sums, *weights;
} esoh_trace;

/* `memory` is caller-owned. Nothing is allocated. */
void esoh_trace_init(esoh_trace *trace, size_t width, size_t inner, double *memory);

void esoh_trace_clear(esoh_trace *trace);

/* Add a row in amortised O(width). A NaN is left out of its mean. */
void esoh_trace_push(esoh_trace *trace, const double *row);

/* Complete `points` and return their number, at most `inner` + 2. Clear before pushing again. */
size_t esoh_trace_close(esoh_trace *trace);

#ifdef __cplusplus
}
#endif

#endif
