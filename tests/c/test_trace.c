#include "check.h"
#include "esoh_trace.h"

enum { WIDTH = 3, MOST_ROWS = 150 };

static void points_are_the_ends_and_the_means_of_equal_runs(void) {
    double rows[MOST_ROWS][WIDTH];
    for (size_t k = 0; k < MOST_ROWS; k++) rows[k][0] = (double)k, rows[k][1] = normal(), rows[k][2] = MISSING;
    for (size_t inner = 2; inner <= 10; inner += 4) {
        double *memory = allocate(ESOH_TRACE_DOUBLES(WIDTH, inner), sizeof *memory);
        esoh_trace trace;
        esoh_trace_init(&trace, WIDTH, inner, memory);
        CHECK(esoh_trace_close(&trace) == 0);
        for (size_t count = 1; count <= MOST_ROWS; count++) {
            esoh_trace_clear(&trace);
            for (size_t k = 0; k < count; k++) esoh_trace_push(&trace, rows[k]);
            const size_t length = esoh_trace_close(&trace);
            size_t stride = 1, point = 0;
            while (stride * inner + 2 < count) stride *= 2;
            for (size_t start = 0, end; start < count; start = end, point++) {
                end = start == 0 || start == count - 1 ? start + 1 : start + stride < count ? start + stride : count - 1;
                for (size_t column = 0; column < WIDTH; column++) {
                    double sum = 0;
                    for (size_t k = start; k < end; k++) sum += rows[k][column];
                    CHECK_NEAR(trace.points[point * WIDTH + column], sum / (double)(end - start), 1e-14);
                    digest(trace.points[point * WIDTH + column]);
                }
            }
            CHECK(length == point && length <= inner + 2);
        }
        free(memory);
    }
}

static void missing_value_is_left_out_of_its_mean(void) {
    const double rows[] = {1, MISSING, 4, MISSING, 8, 9};
    double memory[ESOH_TRACE_DOUBLES(1, 2)];
    esoh_trace trace;
    esoh_trace_init(&trace, 1, 2, memory);
    for (size_t k = 0; k < LENGTH(rows); k++) esoh_trace_push(&trace, &rows[k]);
    CHECK(esoh_trace_close(&trace) == 4 && trace.points[1] == 4 && trace.points[2] == 8);
}

int main(void) {
    RUN(points_are_the_ends_and_the_means_of_equal_runs);
    RUN(missing_value_is_left_out_of_its_mean);
    return failures != 0;
}
