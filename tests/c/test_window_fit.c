#include "check.h"
#include "esoh_window_fit.h"

enum { COUNT = 1500 };

static double values[COUNT];
static esoh_segment found[COUNT];

/* Straight runs with noise, and a hole now and then. */
static void make_series(void) {
    double level = 4, slope = 0;
    for (size_t k = 0; k < COUNT; k++) {
        if (k % 90 == 0) slope = 0.01 * normal();
        level += slope;
        values[k] = k % 41 == 7 ? MISSING : k % 211 == 3 ? -HUGE_VAL : level + 0.005 * normal();
    }
}

/* Textbook least squares over the finite values from `start` to `last`. */
static esoh_segment fit_afresh(size_t start, size_t last) {
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, squares = 0;
    for (size_t k = start; k <= last; k++)
        if (isfinite(values[k])) n++, x += (double)(k - start), y += values[k];
    x /= n, y /= n;
    for (size_t k = start; k <= last; k++) {
        const double across = (double)(k - start) - x;
        if (isfinite(values[k])) xx += across * across, xy += across * (values[k] - y);
    }
    const double slope = n > 1 ? xy / xx : 0, level = y - slope * x;
    for (size_t k = start; k <= last; k++) {
        const double miss = values[k] - level - slope * (double)(k - start);
        if (isfinite(values[k])) squares += miss * miss;
    }
    return (esoh_segment){start, (uint64_t)n, level, slope, squares / n};
}

static void check_same(const esoh_segment *got, const esoh_segment *want, double within) {
    CHECK(got->start == want->start && got->points == want->points);
    CHECK_NEAR(got->level, want->level, within);
    CHECK_NEAR(got->slope, want->slope, within);
    CHECK_NEAR(got->error, want->error, within);
}

/* All segments, the open one too, from pieces of up to `most` values; 0 uses the call for one value. */
static size_t cut(double threshold, size_t most, esoh_segment *segments) {
    esoh_window_fit fit;
    size_t count = 0;
    esoh_window_fit_init(&fit, threshold);
    for (size_t done = 0, size; done < COUNT; done += size) {
        size = piece(most, COUNT - done);
        count += most ? esoh_window_fit_push_all(&fit, values + done, size, segments + count)
                      : esoh_window_fit_push(&fit, values[done], segments + count);
    }
    return count + esoh_window_fit_open(&fit, segments + count);
}

static void segments_match_refitting_at_every_point(void) {
    const double threshold = 1e-4;
    make_series();
    const size_t count = cut(threshold, COUNT, found);
    size_t start = 0, seen = 0;
    for (size_t k = 1; k <= COUNT; k++) {
        if (k < COUNT && fit_afresh(start, k).error <= threshold) continue;
        const esoh_segment want = fit_afresh(start, k - 1);
        check_same(&found[seen++], &want, 1e-11);
        start = k;
    }
    CHECK(count == seen && count > 8);
}

static void any_split_gives_the_same_bits(void) {
    static esoh_segment again[COUNT];
    const double thresholds[] = {0, 3e-5, MISSING};
    const size_t sizes[] = {1, 3, 17, 200, COUNT};
    make_series();
    for (size_t t = 0; t < LENGTH(thresholds); t++) {
        const size_t count = cut(thresholds[t], 0, found);
        for (size_t s = 0; s < LENGTH(sizes); s++) {
            CHECK(cut(thresholds[t], sizes[s], again) == count);
            for (size_t k = 0; k < count; k++) check_same(&again[k], &found[k], 0);
        }
        for (size_t k = 0; k < count; k++) digest(found[k].level), digest(found[k].slope), digest(found[k].error);
    }
}

static void long_line_far_from_zero_keeps_its_digits(void) {
    esoh_window_fit fit;
    esoh_segment line;
    esoh_window_fit_init(&fit, 1e-12);
    for (int k = 0; k < 100000; k++) CHECK(!esoh_window_fit_push(&fit, 1e6 - 0.003 * k, &line));
    CHECK(esoh_window_fit_open(&fit, &line) && line.points == 100000);
    CHECK_NEAR(line.level, 1e6, 1e-8);
    CHECK_NEAR(line.slope, -0.003, 1e-13);
}

static void derived_threshold_follows_the_second_differences(void) {
    esoh_window_fit fit;
    esoh_segment line;
    esoh_window_fit_init(&fit, MISSING);
    for (int k = 0; k < ESOH_WINDOW_FIT_LEARNING; k++) CHECK(!esoh_window_fit_push(&fit, k % 2 ? 0.25 : -0.25, &line));
    /* Every second difference is 1 in size; that of normal noise has a mean size of sqrt(12 variance / pi). */
    CHECK_NEAR(fit.threshold, ESOH_WINDOW_FIT_MARGIN * acos(-1) / 12, 1e-12);
}

static void values_that_are_not_finite_only_take_up_positions(void) {
    const double holes[] = {MISSING, HUGE_VAL, -HUGE_VAL}, points[] = {1, MISSING, 2};
    esoh_window_fit fit;
    esoh_segment line;
    esoh_window_fit_init(&fit, 0);
    CHECK(esoh_window_fit_push_all(&fit, holes, 3, found) == 0 && !esoh_window_fit_open(&fit, &line));
    CHECK(esoh_window_fit_push_all(&fit, points, 3, found) == 0 && esoh_window_fit_open(&fit, &line));
    check_same(&line, &(esoh_segment){3, 2, 1, 0.5, 0}, 0);
}

/* One value at a time is always the portable path. The batch has its own allocation, which ends where it does. */
static void check_batch_against_single_values(esoh_window_fit batched, size_t count, size_t skew) {
    esoh_window_fit single = batched;
    double *batch = allocate(skew + count, sizeof *batch);
    memcpy(batch + skew, values, count * sizeof *batch);
    const size_t written = esoh_window_fit_push_all(&batched, batch + skew, count, found);
    size_t seen = 0;
    esoh_segment closed;
    for (size_t k = 0; k < count; k++)
        if (esoh_window_fit_push(&single, values[k], &closed)) check_same(&found[seen++], &closed, 0);
    CHECK(seen == written && batched.position == single.position && batched.start == single.start);
    const double got[] = {batched.n, batched.x, batched.xx, batched.r, batched.xr, batched.rr, batched.base_slope};
    const double want[] = {single.n, single.x, single.xx, single.r, single.xr, single.rr, single.base_slope};
    for (size_t k = 0; k < LENGTH(got); k++) CHECK_NEAR(got[k], want[k], 0), digest(got[k]);
    free(batch);
}

/* A curve, which leaves the base line long before it is cut. */
static void make_curve(size_t count, double scale) {
    for (size_t k = 0; k < count; k++) values[k] = scale * (1e-5 * (double)(k * k) + 0.005 * normal());
}

static void batch_of_any_size_alignment_and_scale_matches_single_values(void) {
    const double scales[] = {1, 1e99, 1e-155, 1e-310}; /* the last two make squares, and values, subnormal */
    const double thresholds[] = {0, 2e-5, 1e-4, 0.5, HUGE_VAL, MISSING};
    for (size_t s = 0; s < LENGTH(scales); s++) {
        make_curve(COUNT, scales[s]);
        for (size_t t = 0; t < LENGTH(thresholds); t++) {
            esoh_window_fit fit;
            esoh_window_fit_init(&fit, thresholds[t] * scales[s] * scales[s]);
            for (size_t count = 1; count <= 45; count++) check_batch_against_single_values(fit, count, count / 4 % 4);
            check_batch_against_single_values(fit, COUNT, t % 4);
        }
    }
}

static void hole_or_spike_in_any_lane_matches_single_values(void) {
    const double odd[] = {MISSING, HUGE_VAL, -HUGE_VAL, 1e100, 0.1}, thresholds[] = {1e-4, HUGE_VAL};
    for (size_t turn = 0; turn < 96; turn++) {
        const size_t place = turn < 48 ? turn : 480 + turn, count = place + 70; /* in a short segment and a long one */
        for (size_t k = 0; k < LENGTH(odd) * LENGTH(thresholds); k++) {
            esoh_window_fit fit;
            esoh_window_fit_init(&fit, thresholds[k / LENGTH(odd)]);
            make_curve(count, 0.01);
            values[place] = odd[k % LENGTH(odd)];
            check_batch_against_single_values(fit, count, place % 4);
        }
    }
}

/* Far into a segment, the sums of x and of its square are no longer exact. */
static void batch_after_a_very_long_hole_matches_single_values(void) {
    for (int power = 18; power <= 50; power += 4) {
        esoh_window_fit fit;
        esoh_window_fit_init(&fit, 1e6);
        make_curve(COUNT, 1);
        CHECK(esoh_window_fit_push_all(&fit, values, 520, found) == 0);
        fit.position = ((uint64_t)1 << power) - 101;
        check_batch_against_single_values(fit, COUNT, 1);
    }
}

/* Vectors test a long segment only now and then. Here rounding alone decides a cut, and no later point adds to the
 * error, so nothing after the spike gives it away. */
static void cut_by_a_hair_in_a_long_segment_matches_single_values(void) {
    for (size_t spike = 520; spike < 780; spike += 2) {
        esoh_window_fit fit;
        esoh_segment line;
        double error = 0;
        esoh_window_fit_init(&fit, HUGE_VAL);
        for (size_t k = 0; k < spike + 40; k++) {
            values[k] = k < spike ? 1e-3 * normal() : k == spike ? 1 : line.level + line.slope * (double)k;
            CHECK(!esoh_window_fit_push(&fit, values[k], &line) && esoh_window_fit_open(&fit, &line));
            if (k == spike) error = line.error;
        }
        for (int hair = -4; hair <= 0; hair += 2) {
            esoh_window_fit_init(&fit, error * (1 + hair * 0x1p-53));
            check_batch_against_single_values(fit, spike + 40, 0);
        }
    }
}

int main(void) {
    RUN(segments_match_refitting_at_every_point);
    RUN(any_split_gives_the_same_bits);
    RUN(long_line_far_from_zero_keeps_its_digits);
    RUN(derived_threshold_follows_the_second_differences);
    RUN(values_that_are_not_finite_only_take_up_positions);
    RUN(batch_of_any_size_alignment_and_scale_matches_single_values);
    RUN(hole_or_spike_in_any_lane_matches_single_values);
    RUN(batch_after_a_very_long_hole_matches_single_values);
    RUN(cut_by_a_hair_in_a_long_segment_matches_single_values);
    return failures != 0;
}
