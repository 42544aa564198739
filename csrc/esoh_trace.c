#include "esoh_trace.h"

#include <math.h>
#include <string.h>

void esoh_trace_init(esoh_trace *trace, size_t width, size_t inner, double *memory) {
    trace->width = width;
    trace->inner = inner;
    trace->last = memory;
    trace->sums = memory + width;
    trace->weights = memory + 2 * width;
    trace->points = memory + 3 * width;
    esoh_trace_clear(trace);
}

void esoh_trace_clear(esoh_trace *trace) {
    trace->rows = trace->length = trace->summed = 0;
    trace->stride = 1;
    for (size_t k = 0; k < trace->width; k++) trace->sums[k] = trace->weights[k] = 0;
}

static void append_last(esoh_trace *trace) {
    memcpy(trace->points + trace->length++ * trace->width, trace->last, trace->width * sizeof(double));
}

static void append_mean(esoh_trace *trace) {
    double *point = trace->points + trace->length++ * trace->width;
    for (size_t k = 0; k < trace->width; k++) {
        point[k] = trace->weights[k] > 0 ? trace->sums[k] / trace->weights[k] : (double)NAN;
        trace->sums[k] = trace->weights[k] = 0;
    }
    trace->summed = 0;
}

static void halve(esoh_trace *trace) {
    size_t width = trace->width;
    double *inner = trace->points + width;
    for (size_t point = 0; point < trace->inner / 2; point++) {
        for (size_t k = 0; k < width; k++) {
            double a = inner[2 * point * width + k], b = inner[(2 * point + 1) * width + k];
            inner[point * width + k] = isnan(a) ? b : isnan(b) ? a : (a + b) / 2;
        }
    }
    trace->length = 1 + trace->inner / 2;
    trace->stride *= 2;
}

void esoh_trace_push(esoh_trace *trace, const double *row) {
    if (trace->rows == 1) {
        append_last(trace);
    } else if (trace->rows > 1) {
        if (trace->length > trace->inner) halve(trace);
        for (size_t k = 0; k < trace->width; k++) {
            if (isnan(trace->last[k])) continue;
            trace->sums[k] += trace->last[k];
            trace->weights[k] += 1;
        }
        if (++trace->summed == trace->stride) append_mean(trace);
    }
    memcpy(trace->last, row, trace->width * sizeof *row);
    trace->rows++;
}

size_t esoh_trace_close(esoh_trace *trace) {
    if (trace->summed > 0) append_mean(trace);
    if (trace->rows > 0) append_last(trace);
    return trace->length;
}
