#include <float.h>

#include "check.h"
#include "esoh_symbols.h"

enum { COUNT = 600, LONG_COUNT = 3500 }; /* long enough to be counted in copies of a table */

static float edges[(ESOH_MOST_ALPHABET + 1) * (ESOH_MOST_ALPHABET - 1)];

/* Eighths, so that many points lie exactly on an edge. Each row differs, and some leave their last edge unused. */
static void make_edges(size_t alphabet) {
    for (size_t row = 0; row <= alphabet; row++) {
        float edge = alphabet > 4 ? -1.5f : -0.25f;
        for (size_t cut = 0; cut < alphabet - 1; cut++) {
            edge += (float)piece(3, 3) / 8;
            edges[row * (alphabet - 1) + cut] = row % 3 == 2 && cut == alphabet - 2 ? INFINITY : edge;
        }
    }
}

static float coordinate(void) {
    const float odd[] = {NAN, INFINITY, -INFINITY, 0.0f, -0.0f, FLT_MAX, -1e30f, 1e-30f,
                         -NAN, FLT_MIN / 4, -FLT_MIN / 4, FLT_MIN, 1e-20f, -FLT_MAX};
    const double choice = uniform();
    if (choice < 0.1) return odd[piece(LENGTH(odd), LENGTH(odd)) - 1];
    return (float)(choice < 0.5 ? floor(8 * normal()) / 8 : normal());
}

static size_t edges_below(const float *row, size_t cuts, float value) {
    size_t count = 0;
    while (count < cuts && row[count] < value) count++;
    return count;
}

static size_t symbol_by_search(const esoh_partition *partition, float x, float y) {
    const size_t cuts = partition->alphabet - 1;
    float first, second;
    if (!isfinite(x) || !isfinite(y)) return ESOH_NO_SYMBOL;
    esoh_symbols_project(partition->order, &x, &y, 1, &first, &second);
    const size_t slice = edges_below(partition->edges, cuts, first);
    return slice * partition->alphabet + edges_below(partition->edges + (slice + 1) * cuts, cuts, second);
}

static void projections_follow_their_formulas(void) {
    float x[COUNT], y[COUNT], first[COUNT], second[COUNT];
    for (size_t k = 0; k < COUNT; k++) x[k] = (float)normal(), y[k] = (float)normal();
    for (esoh_order order = ESOH_X_FIRST; order <= ESOH_PHASE_FIRST; order++) {
        const bool polar = order >= ESOH_MAGNITUDE_FIRST, swapped = order == ESOH_Y_FIRST || order == ESOH_PHASE_FIRST;
        esoh_symbols_project(order, x, y, COUNT, first, second);
        for (size_t k = 0; k < COUNT; k++) {
            const double a = x[k], b = y[k], phase = copysign(1 - a / (fabs(a) + fabs(b)), b);
            CHECK_NEAR(swapped ? second[k] : first[k], polar ? a * a + b * b : a, polar ? 3e-6 : 0);
            CHECK_NEAR(swapped ? first[k] : second[k], polar ? phase : b, polar ? 3e-7 : 0);
            digest(first[k]), digest(second[k]);
        }
    }
}

/* Lengths around those of vectors and chunks, at addresses that are not aligned. */
static void symbols_match_a_search_for_every_order_alphabet_and_length(void) {
    const size_t lengths[] = {0, 1, 3, 4, 7, 8, 9, 15, 16, 17, 31, 33, 63, 64, 65, 130, 257};
    for (esoh_order order = ESOH_X_FIRST; order <= ESOH_PHASE_FIRST; order++) {
        for (size_t alphabet = 2; alphabet <= ESOH_MOST_ALPHABET; alphabet++) {
            const esoh_partition partition = {order, alphabet, edges};
            make_edges(alphabet);
            for (size_t n = 0; n < LENGTH(lengths); n++) {
                const size_t count = lengths[n];
                float *x = allocate(count + 1, sizeof *x), *y = allocate(count + 1, sizeof *y);
                uint8_t *symbols = allocate(count + 2, 1);
                symbols[0] = symbols[count + 1] = 250;
                for (size_t k = 1; k <= count; k++) x[k] = coordinate(), y[k] = coordinate();
                esoh_symbols_assign(&partition, x + 1, y + 1, count, symbols + 1);
                for (size_t k = 1; k <= count; k++) {
                    CHECK(symbols[k] == symbol_by_search(&partition, x[k], y[k]));
                    digest(symbols[k]);
                }
                CHECK(symbols[0] == 250 && symbols[count + 1] == 250);
                free(x), free(y), free(symbols);
            }
        }
    }
}

/* The NEON unit of 32-bit ARM would take these for zero. */
static void subnormal_point_is_above_an_edge_at_zero(void) {
    const esoh_partition quadrants = {ESOH_X_FIRST, 2, (const float[]){0, 0, 0}};
    float x[32], y[32];
    uint8_t symbols[32];
    for (size_t k = 0; k < 32; k++) x[k] = k & 2 ? FLT_MIN / 4 : 0, y[k] = k & 1 ? FLT_MIN / 4 : 0;
    esoh_symbols_assign(&quadrants, x, y, 32, symbols);
    for (size_t k = 0; k < 32; k++) CHECK(symbols[k] == k % 4);
}

/* Each point's own coordinates become the edges, so a projection that is one bit too high changes its symbol.
 * With the edges one bit lower, so does one that is too low. */
static void every_path_projects_to_the_same_bit(void) {
    const float sizes[] = {1, 1e-20f, FLT_MIN, 1e19f};
    for (esoh_order order = ESOH_X_FIRST; order <= ESOH_PHASE_FIRST; order++) {
        for (size_t trial = 0; trial < 200; trial++) {
            float x[48], y[48], first, second;
            uint8_t on[48], above[48];
            const size_t at = trial % 48;
            for (size_t k = 0; k < 48; k++) x[k] = y[k] = 0;
            x[at] = (float)normal() * sizes[trial % 4], y[at] = (float)normal() * sizes[trial / 4 % 4];
            esoh_symbols_project(order, x + at, y + at, 1, &first, &second);
            esoh_symbols_assign(&(esoh_partition){order, 2, (const float[]){first, second, second}}, x, y, 48, on);
            first = nextafterf(first, -INFINITY), second = nextafterf(second, -INFINITY);
            esoh_symbols_assign(&(esoh_partition){order, 2, (const float[]){first, second, second}}, x, y, 48, above);
            CHECK(on[at] == 0 && above[at] == 3);
        }
    }
}

static void check_counts(uint32_t width, uint32_t depth, size_t most, double gaps, double repeats) {
    const size_t size = esoh_machine_size(width, depth);
    uint32_t *got = allocate(size, sizeof *got), *want = allocate(size, sizeof *want);
    uint8_t *symbols = allocate(LONG_COUNT, 1);
    for (size_t k = 0; k < LONG_COUNT; k++) {
        const double choice = uniform();
        symbols[k] = (uint8_t)(choice < gaps ? ESOH_NO_SYMBOL : choice < 2 * gaps ? width : uniform() * width);
        if (k > 0 && uniform() < repeats) symbols[k] = symbols[k - 1];
    }
    for (size_t start = 0; start + depth < LONG_COUNT; start++) {
        size_t word = 0, k = start;
        for (; k <= start + depth && symbols[k] < width; k++) word = word * width + symbols[k];
        if (k > start + depth) want[word]++;
    }
    esoh_machine machine;
    memset(got, 0xff, size * sizeof *got);
    esoh_machine_init(&machine, width, depth, got);
    for (size_t done = 0, count; done < LONG_COUNT; done += count) {
        count = piece(most, LONG_COUNT - done);
        esoh_machine_push(&machine, symbols + done, count);
    }
    CHECK(memcmp(got, want, size * sizeof *got) == 0);
    free(got), free(want), free(symbols);
}

static void counts_match_a_sliding_window_for_any_split(void) {
    const uint32_t shapes[][2] = {{2, 1},  {2, 7},  {2, 17}, {9, 2},   {9, 3},  {16, 1},
                                  {16, 2}, {27, 1}, {28, 1}, {225, 1}, {255, 1}};
    const size_t longest[] = {1, 70, 600, 2 * LONG_COUNT};
    for (size_t k = 0; k < LENGTH(shapes); k++) {
        for (size_t n = 0; n < LENGTH(longest); n++) {
            check_counts(shapes[k][0], shapes[k][1], longest[n], 0.02, 0.3);
            check_counts(shapes[k][0], shapes[k][1], longest[n], 0.001, 0.99);
        }
    }
}

static void impossible_machines_have_no_size(void) {
    CHECK(esoh_machine_size(9, 2) == 729 && esoh_machine_size(64, 2) == ESOH_MOST_COUNTS);
    CHECK(!esoh_machine_size(65, 2) && !esoh_machine_size(1, 1) && !esoh_machine_size(256, 1));
    CHECK(!esoh_machine_size(4, 0) && !esoh_machine_size(16, 7) && !esoh_machine_size(2, UINT32_MAX));
}

int main(void) {
    RUN(projections_follow_their_formulas);
    RUN(symbols_match_a_search_for_every_order_alphabet_and_length);
    RUN(subnormal_point_is_above_an_edge_at_zero);
    RUN(every_path_projects_to_the_same_bit);
    RUN(counts_match_a_sliding_window_for_any_split);
    RUN(impossible_machines_have_no_size);
    return failures != 0;
}
