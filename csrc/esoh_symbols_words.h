/* Private: counting in bulk, for AVX2 and NEON. A word is a symbol with the `depth` before it, as an index into the
 * table. The compiler vectorises the spelling of words. Adding to one count time after time would wait on each
 * store, so a small table is counted in four copies, and a large one a run at a time. */
#ifndef ESOH_SYMBOLS_WORDS_H
#define ESOH_SYMBOLS_WORDS_H

#include <string.h>

#include "esoh_symbols.h"
#include "esoh_vector.h"

#if defined(ESOH_AVX2)
#define ESOH_FOR_WORDS ESOH_FOR_AVX2
#else
#define ESOH_FOR_WORDS
#endif

enum { WORDS = 256, MOST_COPIED = 729 }; /* the copies take 12 kB of stack */

/* A word that holds a gap becomes the table's size. Reads `count` + depth symbols. */
ESOH_FOR_WORDS static void spell(const esoh_machine *machine, const uint8_t *restrict symbols, size_t count,
                                 uint32_t *restrict words) {
    const uint32_t width = machine->symbols, depth = machine->depth, size = machine->states * width;
    const uint8_t limit = (uint8_t)width;
    uint8_t largest = 0;
    for (size_t k = 0; k < count + depth; k++) largest = symbols[k] > largest ? symbols[k] : largest;
    for (size_t k = 0; k < count; k++) words[k] = (uint16_t)(symbols[k] * limit + symbols[k + 1]);
    for (size_t place = 2; place <= depth; place++)
        for (size_t k = 0; k < count; k++) words[k] = words[k] * width + symbols[k + place];
    if (largest < limit) return;
    for (size_t place = 0; place <= depth; place++)
        for (size_t k = 0; k < count; k++) words[k] = symbols[k + place] < limit ? words[k] : size;
}

static void count_in_copies(const esoh_machine *machine, const uint8_t *symbols, size_t count) {
    const size_t size = machine->states * machine->symbols;
    uint32_t words[WORDS], copies[MOST_COPIED + 1][4];
    memset(copies, 0, (size + 1) * sizeof *copies);
    for (size_t done = 0; done < count; done += WORDS) {
        const size_t length = count - done < WORDS ? count - done : WORDS;
        size_t k = 0;
        spell(machine, symbols + done, length, words);
        for (; k + 4 <= length; k += 4)
            for (size_t copy = 0; copy < 4; copy++) copies[words[k + copy]][copy]++;
        for (; k < length; k++) copies[words[k]][0]++;
    }
    for (size_t word = 0; word < size; word++)
        machine->counts[word] += copies[word][0] + copies[word][1] + copies[word][2] + copies[word][3];
}

static void count_by_runs(const esoh_machine *machine, const uint8_t *symbols, size_t count) {
    const uint32_t size = machine->states * machine->symbols;
    uint32_t words[WORDS], ends[WORDS], *counts = machine->counts;
    for (size_t done = 0; done < count; done += WORDS) {
        const uint32_t length = (uint32_t)(count - done < WORDS ? count - done : WORDS);
        size_t runs = 0;
        spell(machine, symbols + done, length, words);
        for (uint32_t k = 1; k < length; k++) {
            ends[runs] = k;
            runs += words[k] != words[k - 1];
        }
        ends[runs++] = length;
        for (size_t run = 0, start = 0; run < runs; start = ends[run++])
            if (words[start] < size) counts[words[start]] += ends[run] - (uint32_t)start;
    }
}

/* Count the words that start at the first `count` symbols. */
static void count_words(const esoh_machine *machine, const uint8_t *symbols, size_t count) {
    const size_t size = machine->states * machine->symbols;
    if (size <= MOST_COPIED && count >= 2 * size) count_in_copies(machine, symbols, count);
    else count_by_runs(machine, symbols, count);
}

#endif
