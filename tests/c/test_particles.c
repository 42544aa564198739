#include <float.h>

#include "check.h"
#include "esoh_particles.h"

enum { MANY = 10001 };

static esoh_particles create(uint32_t count, uint32_t seed) {
    const esoh_particles filter = {count, allocate(ESOH_PARTICLES_FLOATS(count), sizeof(float)),
                                   allocate(ESOH_PARTICLES_WORDS(count), sizeof(uint32_t))};
    esoh_particles_init(&filter, seed);
    return filter;
}

static void destroy(const esoh_particles *filter) { free(filter->floats), free(filter->words); }

static float *row(const esoh_particles *filter, esoh_state state) { return filter->floats + state * filter->count; }

static double mean_of(const esoh_particles *filter, esoh_state state) {
    double sum = 0;
    for (size_t i = 0; i < filter->count; i++) sum += row(filter, state)[i];
    return sum / filter->count;
}

static double deviation_of(const esoh_particles *filter, esoh_state state) {
    const double mean = mean_of(filter, state);
    double sum = 0;
    for (size_t i = 0; i < filter->count; i++) sum += (row(filter, state)[i] - mean) * (row(filter, state)[i] - mean);
    return sqrt(sum / filter->count);
}

static void digest_states(const esoh_particles *filter) {
    for (size_t i = 0; i < ESOH_STATES * filter->count; i++) digest(filter->floats[i]);
}

static void scatter_is_normal(void) {
    const esoh_particles filter = create(MANY, 1);
    esoh_particles_scatter(&filter, ESOH_RATE, 3, 0.5f);
    for (double z = -2; z <= 2; z += 0.5) {
        double below = 0;
        for (size_t i = 0; i < MANY; i++) below += row(&filter, ESOH_RATE)[i] < 3 + 0.5 * z;
        CHECK_NEAR(below / MANY, erfc(-z / sqrt(2)) / 2, 0.016);
    }
    CHECK(deviation_of(&filter, ESOH_LEVEL) == 0 && deviation_of(&filter, ESOH_BEND) == 0);
    destroy(&filter);
}

static void linear_law_matches_a_kalman_filter(void) {
    const esoh_motion motion = {.law = ESOH_LINEAR, .level_noise = 0.004f, .rate_noise = 0.0005f};
    const esoh_particles filter = create(MANY, 2);
    const double noise = 0.02;
    double level = 1, rate = 0, ll = 0.03 * 0.03, lr = 0, rr = 0.003 * 0.003;
    esoh_particles_scatter(&filter, ESOH_LEVEL, 1, 0.03f);
    esoh_particles_scatter(&filter, ESOH_RATE, 0, 0.003f);
    for (double time = 0; time < 40;) {
        const float dt = (float)piece(4, 4) / 2;
        time += dt;
        const float measured = (float)(1 - 0.002 * time + noise * normal());
        esoh_particles_advance(&filter, &motion, dt);
        CHECK(esoh_particles_observe(&filter, measured, (float)noise, INFINITY) == ESOH_USED);

        level += rate * dt;
        ll += dt * (2 * lr + dt * rr + 0.004 * 0.004), lr += dt * rr, rr += dt * 0.0005 * 0.0005;
        const double spread = ll + noise * noise, surprise = measured - level;
        level += ll / spread * surprise, rate += lr / spread * surprise;
        rr -= lr * lr / spread, lr -= ll * lr / spread, ll -= ll * ll / spread;

        CHECK_NEAR(esoh_particles_mean(&filter, ESOH_LEVEL), level, 0.1 * sqrt(ll));
        CHECK_NEAR(esoh_particles_mean(&filter, ESOH_RATE), rate, 0.1 * sqrt(rr));
        CHECK_NEAR(deviation_of(&filter, ESOH_LEVEL), sqrt(ll), 0.06 * sqrt(ll));
        CHECK_NEAR(deviation_of(&filter, ESOH_RATE), sqrt(rr), 0.06 * sqrt(rr));
    }
    digest_states(&filter);
    destroy(&filter);
}

/* Each particle has its own states, and the counts leave every remainder of a vector. */
static void laws_without_noise_follow_their_formulas(void) {
    for (esoh_law law = ESOH_LINEAR; law <= ESOH_KNEE; law++) {
        for (uint32_t count = 1; count <= 35; count++) {
            const esoh_particles filter = create(count, count);
            float before[ESOH_STATES * 35];
            for (size_t i = 0; i < ESOH_STATES * count; i++) before[i] = filter.floats[i] = (float)(uniform() - 0.5);
            esoh_particles_advance(&filter, &(esoh_motion){.law = law, .rest_decay = 0.25f}, 2);
            for (size_t i = 0; i < count; i++) {
                const double level = before[i], rate = before[count + i], bend = before[2 * count + i];
                const double later = law == ESOH_KNEE ? rate * exp(2 * bend) : rate;
                const double kept = law == ESOH_KNEE ? exp(-0.5) : 1;
                CHECK_NEAR(filter.floats[i], law == ESOH_GROWTH ? level * exp(2 * rate) : level + rate + later, 4e-5);
                CHECK_NEAR(row(&filter, ESOH_RATE)[i], later, 4e-5);
                CHECK_NEAR(row(&filter, ESOH_BEND)[i], bend, 0);
                CHECK_NEAR(row(&filter, ESOH_RECOVERY)[i], before[3 * count + i] * kept, 1e-7);
            }
            CHECK_NEAR(esoh_particles_mean(&filter, ESOH_LEVEL), mean_of(&filter, ESOH_LEVEL), 1e-6);
            destroy(&filter);
        }
    }
}

static void noise_grows_with_the_root_of_time_under_every_law(void) {
    for (esoh_law law = ESOH_LINEAR; law <= ESOH_KNEE; law++) {
        const esoh_particles filter = create(MANY, 9);
        esoh_particles_scatter(&filter, ESOH_RATE, -0.001f, 0);
        esoh_particles_advance(&filter, &(esoh_motion){.law = law, .level_noise = 0.5f, .rate_noise = 0.01f}, 4);
        const double rate_deviation = law == ESOH_KNEE ? 0.001 * 0.02 : 0.02; /* a knee's noise is relative */
        CHECK_NEAR(deviation_of(&filter, ESOH_LEVEL), 1, 0.03);
        CHECK_NEAR(deviation_of(&filter, ESOH_RATE), rate_deviation, 0.03 * rate_deviation);
        destroy(&filter);
    }
}

static void knees_and_rests_come_at_their_hazards(void) {
    const esoh_motion motion = {.law = ESOH_KNEE, .bend_hazard = 0.1f, .bend_mean = 1, .bend_spread = 0.1f,
                                .rest_hazard = 0.4f, .rest_gain = 0.5f};
    const esoh_particles filter = create(MANY, 3);
    esoh_particles_advance(&filter, &motion, 2);
    CHECK_NEAR(mean_of(&filter, ESOH_BEND), 1 - exp(-0.2), 0.015);
    CHECK_NEAR(mean_of(&filter, ESOH_RECOVERY), 0.25 * (1 - exp(-0.8)), 0.007);
    destroy(&filter);
}

/* Systematic resampling gives each particle its expected number of copies, rounded up or down. */
static void copies_are_in_proportion_to_likelihood(void) {
    for (uint32_t count = 1; count <= 70; count++) {
        const esoh_particles filter = create(count, count);
        double weight[70], copies[70] = {0}, total = 0;
        float levels[70];
        for (size_t i = 0; i < count; i++) {
            levels[i] = row(&filter, ESOH_LEVEL)[i] = (float)normal();
            row(&filter, ESOH_RATE)[i] = (float)i;
            row(&filter, ESOH_RECOVERY)[i] = (float)(i % 3) / 4;
            const double error = fmin(fabs(levels[i] + (double)(i % 3) / 4 - 0.5) / 0.75, count > 20 ? 1.5 : HUGE_VAL);
            total += weight[i] = exp(-error * error / 2);
        }
        CHECK(esoh_particles_observe(&filter, 0.5f, 0.75f, count > 20 ? 1.5f : INFINITY) == ESOH_USED);
        for (size_t i = 0; i < count; i++) {
            const size_t parent = (size_t)row(&filter, ESOH_RATE)[i] % count;
            copies[parent]++;
            CHECK(filter.floats[i] == levels[parent] && row(&filter, ESOH_RECOVERY)[i] == (float)(parent % 3) / 4);
        }
        for (size_t i = 0; i < count; i++) CHECK_NEAR(copies[i], count * weight[i] / total, 1.001);
        destroy(&filter);
    }
}

static void bad_measurements_change_nothing(void) {
    const float bad[][2] = {{NAN, 1}, {INFINITY, 1}, {0, NAN}, {0, INFINITY}, {0, 0}, {0, -1}};
    const esoh_particles filter = create(37, 4), twin = create(37, 4);
    esoh_particles_scatter(&filter, ESOH_LEVEL, 0, 1);
    esoh_particles_scatter(&twin, ESOH_LEVEL, 0, 1);
    for (size_t k = 0; k < LENGTH(bad); k++)
        CHECK(esoh_particles_observe(&filter, bad[k][0], bad[k][1], 4) == ESOH_SKIPPED);
    CHECK(memcmp(filter.floats, twin.floats, ESOH_PARTICLES_FLOATS(37) * sizeof(float)) == 0);
    CHECK(memcmp(filter.words, twin.words, ESOH_PARTICLES_WORDS(37) * sizeof(uint32_t)) == 0);
    destroy(&filter), destroy(&twin);
}

static void only_a_run_of_outliers_on_one_side_moves_the_levels(void) {
    const esoh_particles filter = create(101, 5);
    esoh_particles_scatter(&filter, ESOH_LEVEL, 1, 0.01f);
    const double mean = mean_of(&filter, ESOH_LEVEL), deviation = deviation_of(&filter, ESOH_LEVEL);
    for (int k = 0; k < 6; k++) CHECK(esoh_particles_observe(&filter, k % 2 ? 2.0f : 0, 0.01f, 4) == ESOH_OUTLIER);
    for (int k = 1; k < ESOH_PARTICLES_PATIENCE; k++)
        CHECK(esoh_particles_observe(&filter, 0.5f, 0.01f, 4) == ESOH_OUTLIER);
    CHECK(mean_of(&filter, ESOH_LEVEL) == mean);
    CHECK(esoh_particles_observe(&filter, 0.5f, 0.01f, 4) == ESOH_MOVED);
    CHECK_NEAR(mean_of(&filter, ESOH_LEVEL), 0.5, 1e-6);
    CHECK_NEAR(deviation_of(&filter, ESOH_LEVEL), deviation, 1e-6);
    destroy(&filter);
}

static void extreme_input_leaves_every_state_finite(void) {
    for (esoh_law law = ESOH_LINEAR; law <= ESOH_KNEE; law++) {
        const esoh_motion motion = {law, 1e20f, 1e20f, 1e20f, 1e20f, 1e20f, 1e20f, 1e20f, 0};
        const esoh_particles filter = create(67, 6);
        for (int step = 0; step < 9; step++) {
            esoh_particles_advance(&filter, &motion, 1e20f);
            esoh_particles_observe(&filter, step % 3 ? FLT_MAX : 0, step % 2 ? FLT_MIN : 1e10f, INFINITY);
            for (size_t i = 0; i < ESOH_STATES * 67; i++) CHECK(fabsf(filter.floats[i]) <= 1e15f);
        }
        destroy(&filter);
    }
}

static void whole_lives_track_the_level_with_the_same_bits_everywhere(void) {
    const uint32_t counts[] = {1, 3, 8, 13, 64, 255, 256, 1000};
    for (esoh_law law = ESOH_LINEAR; law <= ESOH_KNEE; law++) {
        const esoh_motion motion = {law, 0.002f, 0.0002f, 0.02f, 0.01f, 0.01f, 0.05f, 0.01f, 0.25f};
        for (size_t n = 0; n < LENGTH(counts); n++) {
            const esoh_particles filter = create(counts[n], 7);
            esoh_particles_scatter(&filter, ESOH_LEVEL, 1, 0.02f);
            esoh_particles_scatter(&filter, ESOH_RATE, -0.001f, 0.001f);
            for (int step = 1; step <= 50; step++) {
                esoh_particles_advance(&filter, &motion, 1);
                digest(esoh_particles_observe(&filter, (float)(1 - 0.002 * step + 0.005 * normal()), 0.005f, 5));
                digest(esoh_particles_mean(&filter, ESOH_LEVEL));
            }
            if (counts[n] >= 64) CHECK_NEAR(mean_of(&filter, ESOH_LEVEL), 0.9, 0.012);
            digest_states(&filter);
            destroy(&filter);
        }
    }
}

static void largest_filter_finds_the_posterior_of_two_normals(void) {
    const esoh_particles filter = create(ESOH_PARTICLES_MAX, 8);
    esoh_particles_scatter(&filter, ESOH_LEVEL, 0, 1);
    CHECK(esoh_particles_observe(&filter, 1, 1, INFINITY) == ESOH_USED);
    CHECK_NEAR(esoh_particles_mean(&filter, ESOH_LEVEL), 0.5, 0.015);
    CHECK_NEAR(deviation_of(&filter, ESOH_LEVEL), sqrt(0.5), 0.015);
    digest(esoh_particles_mean(&filter, ESOH_LEVEL));
    destroy(&filter);
}

/* Every remainder of a vector, at every alignment, with states that end where their allocation does. */
static void for_each_shape(void (*test)(const esoh_particles *, esoh_law)) {
    for (uint32_t count = 1; count <= 50; count++) {
        for (esoh_law law = ESOH_LINEAR; law <= ESOH_KNEE; law++) {
            const size_t skew = (count / 8 + count + 3 * law) % 8;
            float *floats = allocate(skew + ESOH_PARTICLES_FLOATS(count), sizeof(float));
            uint32_t *words = allocate(7 - skew + ESOH_PARTICLES_WORDS(count), sizeof(uint32_t));
            const esoh_particles filter = {count, floats + skew, words + 7 - skew};
            esoh_particles_init(&filter, count);
            test(&filter, law);
            free(floats), free(words);
        }
    }
}

static void digest_step(const esoh_particles *filter, const esoh_motion *motion, float dt, float measured,
                        float noise) {
    esoh_particles_advance(filter, motion, dt);
    digest_states(filter);
    digest(esoh_particles_observe(filter, measured, noise, INFINITY));
    digest_states(filter);
    for (esoh_state state = ESOH_LEVEL; state < ESOH_STATES; state++) digest(esoh_particles_mean(filter, state));
}

static void ordinary_steps(const esoh_particles *filter, esoh_law law) {
    const esoh_motion motion = {law, 0.01f, 0.01f, 0.5f, 0.01f, 0.01f, 0.5f, 0.01f, 0.25f};
    const float measured[] = {1, NAN, 1.01f, -INFINITY, 0.99f};
    esoh_particles_scatter(filter, ESOH_LEVEL, 1, 0.02f);
    for (size_t k = 0; k < LENGTH(measured); k++) digest_step(filter, &motion, 1, measured[k], 0.01f);
}

/* A unit that flushes these to zero, as 32-bit NEON does, fails here. */
static void subnormal_steps(const esoh_particles *filter, esoh_law law) {
    const float tiny = FLT_MIN / 1024;
    for (size_t i = 0; i < filter->count; i++) filter->floats[i] = tiny * (float)(i + 1);
    esoh_particles_advance(filter, &(esoh_motion){.law = law}, 1);
    for (size_t i = 0; i < filter->count; i++) CHECK((double)filter->floats[i] == (double)tiny * (double)(i + 1));
    esoh_particles_scatter(filter, ESOH_RATE, tiny, tiny);
    digest_step(filter, &(esoh_motion){.law = law, .level_noise = tiny, .rate_noise = tiny}, 1, tiny, tiny);
}

/* Products overflow to infinity, which meets zero and the other infinity. */
static void overflowing_steps(const esoh_particles *filter, esoh_law law) {
    const esoh_motion motion = {law, FLT_MAX, FLT_MAX, 1, FLT_MAX, FLT_MAX, 1, FLT_MAX, 1};
    for (size_t i = 0; i < 2 * filter->count; i++) filter->floats[i] = (float)(FLT_MAX * (2 * uniform() - 1));
    digest_step(filter, &motion, FLT_MAX, -FLT_MAX, FLT_MIN);
    digest_step(filter, &motion, 4, 1e15f, FLT_MAX);
    for (size_t i = 0; i < ESOH_STATES * filter->count; i++) CHECK(fabsf(filter->floats[i]) <= 1e15f);
}

static void any_size_and_alignment_gives_the_same_bits_everywhere(void) { for_each_shape(ordinary_steps); }
static void subnormal_states_are_kept(void) { for_each_shape(subnormal_steps); }
static void overflow_saturates_with_the_same_bits_everywhere(void) { for_each_shape(overflowing_steps); }

/* Vectors fetch near parents in one way and far ones in another. */
static void survivors_are_copied_however_far_apart(void) {
    for (uint32_t gap = 1; gap <= 40; gap++) {
        const uint32_t survivors = 29, count = gap * survivors;
        const esoh_particles filter = create(count, gap);
        for (size_t i = 0; i < count; i++) {
            row(&filter, ESOH_LEVEL)[i] = i % gap == gap / 2 ? 0.0f : 100.0f;
            row(&filter, ESOH_RATE)[i] = (float)i;
        }
        CHECK(esoh_particles_observe(&filter, 0, 1, INFINITY) == ESOH_USED);
        for (uint32_t i = 0; i < count; i++) CHECK_NEAR(row(&filter, ESOH_RATE)[i], i / gap * gap + gap / 2, 0);
        destroy(&filter);
    }
}

int main(void) {
    RUN(scatter_is_normal);
    RUN(linear_law_matches_a_kalman_filter);
    RUN(laws_without_noise_follow_their_formulas);
    RUN(noise_grows_with_the_root_of_time_under_every_law);
    RUN(knees_and_rests_come_at_their_hazards);
    RUN(copies_are_in_proportion_to_likelihood);
    RUN(bad_measurements_change_nothing);
    RUN(only_a_run_of_outliers_on_one_side_moves_the_levels);
    RUN(extreme_input_leaves_every_state_finite);
    RUN(whole_lives_track_the_level_with_the_same_bits_everywhere);
    RUN(largest_filter_finds_the_posterior_of_two_normals);
    RUN(any_size_and_alignment_gives_the_same_bits_everywhere);
    RUN(subnormal_states_are_kept);
    RUN(overflow_saturates_with_the_same_bits_everywhere);
    RUN(survivors_are_copied_however_far_apart);
    return failures != 0;
}
