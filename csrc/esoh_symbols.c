#include "esoh_symbols.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "esoh_vector.h"

#if defined(ESOH_AVX2)
#include "esoh_symbols_avx2.h"
#include "esoh_symbols_words.h"
#define WORTH_VECTORS(count) ((count) >= 32 && esoh_has_avx2())
#elif defined(ESOH_NEON)
#include "esoh_symbols_neon.h"
#include "esoh_symbols_words.h"
#define WORTH_VECTORS(count) ((count) >= 32)
#endif

enum { CHUNK = 64 }; /* short loops over a chunk vectorise, and need under 1 kB of stack */

static void to_polar(const float *restrict x, const float *restrict y, size_t count, float *restrict magnitude,
                     float *restrict phase) {
    for (size_t k = 0; k < count; k++) {
        magnitude[k] = x[k] * x[k] + y[k] * y[k];
        phase[k] = copysignf(1.0f - x[k] / (fabsf(x[k]) + fabsf(y[k]) + FLT_MIN), y[k]);
    }
}

void esoh_symbols_project(esoh_order order, const float *x, const float *y, size_t count, float *first,
                          float *second) {
    if (order == ESOH_MAGNITUDE_FIRST) {
        to_polar(x, y, count, first, second);
    } else if (order == ESOH_PHASE_FIRST) {
        to_polar(x, y, count, second, first);
    } else {
        memcpy(first, order == ESOH_X_FIRST ? x : y, count * sizeof *first);
        memcpy(second, order == ESOH_X_FIRST ? y : x, count * sizeof *second);
    }
}

static void assign_chunk(const esoh_partition *partition, const float *x, const float *y, size_t count,
                         uint8_t *restrict symbols) {
    const uint32_t alphabet = (uint32_t)partition->alphabet, cuts = alphabet - 1;
    const float *edges = partition->edges;
    float first[CHUNK], second[CHUNK];
    uint32_t cell[CHUNK];

    esoh_symbols_project(partition->order, x, y, count, first, second);
    for (size_t k = 0; k < count; k++) cell[k] = first[k] > edges[0];
    for (uint32_t cut = 1; cut < cuts; cut++)
        for (size_t k = 0; k < count; k++) cell[k] += first[k] > edges[cut];
    for (size_t k = 0; k < count; k++) {
        const float *inner = edges + (cell[k] + 1) * cuts;
        uint32_t symbol = cell[k] * alphabet;
        for (uint32_t cut = 0; cut < cuts; cut++) symbol += second[k] > inner[cut];
        cell[k] = symbol;
    }
    for (size_t k = 0; k < count; k++) {
        uint32_t finite = (uint32_t)(fabsf(x[k]) <= FLT_MAX) & (uint32_t)(fabsf(y[k]) <= FLT_MAX);
        symbols[k] = (uint8_t)(cell[k] | (finite - 1)); /* all ones is ESOH_NO_SYMBOL */
    }
}

void esoh_symbols_assign(const esoh_partition *partition, const float *x, const float *y, size_t count,
                         uint8_t *symbols) {
    size_t done = 0;
#ifdef WORTH_VECTORS
    if (WORTH_VECTORS(count)) done = assign_vectors(partition, x, y, count, symbols);
#endif
    for (; done < count; done += CHUNK)
        assign_chunk(partition, x + done, y + done, count - done < CHUNK ? count - done : CHUNK, symbols + done);
}

size_t esoh_machine_size(uint32_t symbols, uint32_t depth) {
    if (symbols < 2 || symbols > ESOH_NO_SYMBOL || depth < 1) return 0;
    size_t size = symbols;
    for (uint32_t level = 0; level < depth; level++) {
        size *= symbols;
        if (size > ESOH_MOST_COUNTS) return 0;
    }
    return size;
}

void esoh_machine_init(esoh_machine *machine, uint32_t symbols, uint32_t depth, uint32_t *counts) {
    size_t size = esoh_machine_size(symbols, depth);
    *machine = (esoh_machine){symbols, depth, (uint32_t)size / symbols, 0, depth, counts};
    memset(counts, 0, size * sizeof *counts);
}

static void push_each(esoh_machine *machine, const uint8_t *symbols, size_t count) {
    const uint32_t width = machine->symbols, depth = machine->depth, states = machine->states;
    uint32_t state = machine->state, missing = machine->missing, *counts = machine->counts;
    for (size_t k = 0; k < count; k++) {
        uint32_t known = symbols[k] < width, mask = 0 - known;
        uint32_t symbol = symbols[k] & mask, entry = state * width + symbol;
        counts[entry] += known & (missing == 0);
        missing = ((missing - (missing != 0)) & mask) | (depth & ~mask);
        state = depth == 1 ? symbol : entry % states; /* the test is the same for the whole loop */
    }
    machine->state = state;
    machine->missing = missing;
}

void esoh_machine_push(esoh_machine *machine, const uint8_t *symbols, size_t count) {
#ifdef WORTH_VECTORS
    const size_t depth = machine->depth; /* at most 17, so below `count` here */
    if (WORTH_VECTORS(count)) {
        push_each(machine, symbols, depth); /* the words that began in an earlier call */
        count_words(machine, symbols, count - depth);
        machine->missing = machine->depth; /* so the last symbols set the state, and are not counted again */
        symbols += count - depth, count = depth;
    }
#endif
    push_each(machine, symbols, count);
}
