/* The loops over particles are written for a compiler to vectorise under strict IEEE rules: they call nothing, and
 * their comparisons and sums are on integers. So one source gives the same bits as scalar code, SSE2, AVX2 and 64-bit
 * NEON. Floats stay scalar on 32-bit NEON, which flushes subnormal numbers to zero. */
#include "esoh_particles.h"

#include <math.h>
#include <string.h>

#include "esoh_particles_vector.h"

#define SATURATION 1e15f
#define SIGN 0x80000000u

/* `words` holds three arrays, then the resampler's generator and the count of outliers on either side. */
enum { GENERATORS, WEIGHTS, PARENTS, SCALARS };
enum { SPARE = ESOH_STATES };

static float *floats(const esoh_particles *filter, uint32_t row) { return filter->floats + row * filter->count; }
static uint32_t *words(const esoh_particles *filter, uint32_t row) { return filter->words + row * filter->count; }

static inline uint32_t to_bits(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline float from_bits(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Magnitudes order as their bits do, with NaN above infinity. */
static inline int32_t magnitude(float value) { return (int32_t)(to_bits(value) & ~SIGN); }
static inline int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }

static inline float limited(float value, float limit) {
    return from_bits((uint32_t)least(magnitude(value), magnitude(limit)) | (to_bits(value) & SIGN));
}

static inline uint32_t mask(int condition) { return 0u - (uint32_t)condition; }

/* exp(x) to 2e-5, with x limited to +-40; to rounding near 0, where errors would compound over many steps. */
static inline float exponential(float x) {
    const float rounder = 12582912.0f; /* 1.5 * 2^23: adding it leaves the nearest integer in the low bits */
    const float twos = limited(x, 40.0f) * 1.44269504f;
    const uint32_t whole = to_bits(twos + rounder);
    const float f = twos - (from_bits(whole) - rounder);
    const float power = 1.0f + f * (0.69314718f + f * (0.24026149f + f * (0.0557621f + f * 0.00945158f)));
    return from_bits(to_bits(power) + (whole << 23));
}

/* Marsaglia's xorshift, one for each place in the arrays. It needs no multiply, which SSE2 lacks. */
static inline uint32_t next(uint32_t x) {
    x ^= x << 13;
    x ^= x >> 17;
    return x ^ (x << 5);
}

/* The sum of four random bytes, with mean 0 and variance 1: close to normal, out to 3.45. */
static inline float deviate(uint32_t random) {
    const uint32_t pairs = (random & 0x00ff00ffu) + ((random >> 8) & 0x00ff00ffu);
    return (float)((int32_t)((pairs & 0xffffu) + (pairs >> 16)) - 510) * 0.00676588f;
}

/* Spreads a counter over the generator's cycle, avoiding 0, where it would stick. */
static uint32_t scrambled(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bu;
    x = (x ^ (x >> 13)) * 0xc2b2ae35u;
    x ^= x >> 16;
    return x ? x : 1u;
}

void esoh_particles_init(const esoh_particles *filter, uint32_t seed) {
    const uint32_t count = filter->count, start = scrambled(seed + 0x9e3779b9u);
    memset(filter->floats, 0, ESOH_PARTICLES_FLOATS(count) * sizeof(float));
    memset(filter->words, 0, ESOH_PARTICLES_WORDS(count) * sizeof(uint32_t));
    for (uint32_t i = 0; i < count; i++) words(filter, GENERATORS)[i] = scrambled(start + i);
    words(filter, SCALARS)[0] = scrambled(start + count);
}

void esoh_particles_scatter(const esoh_particles *filter, esoh_state state, float mean, float deviation) {
    float *values = floats(filter, state);
    uint32_t *generator = words(filter, GENERATORS);
    const size_t count = filter->count;
    for (size_t i = 0; i < count; i++) {
        /* Three draws, as a prior's tails are not filled in by later steps. */
        const uint32_t a = next(generator[i]), b = next(a), c = next(b);
        generator[i] = c;
        values[i] = limited(mean + deviation * 0.57735027f * (deviate(a) + deviate(b) + deviate(c)), SATURATION);
    }
}

static void move_linear(size_t count, float *restrict level, float *restrict rate, uint32_t *restrict generator,
                        float dt, float level_step, float rate_step) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t a = next(generator[i]), b = next(a);
        generator[i] = b;
        level[i] = limited(level[i] + rate[i] * dt + level_step * deviate(a), SATURATION);
        rate[i] = limited(rate[i] + rate_step * deviate(b), SATURATION);
    }
}

static void move_growth(size_t count, float *restrict level, float *restrict rate, uint32_t *restrict generator,
                        float dt, float level_step, float rate_step) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t a = next(generator[i]), b = next(a);
        generator[i] = b;
        level[i] = limited(level[i] * exponential(rate[i] * dt) + level_step * deviate(a), SATURATION);
        rate[i] = limited(rate[i] + rate_step * deviate(b), SATURATION);
    }
}

static void move_knee(size_t count, float *restrict level, float *restrict rate, const float *restrict bend,
                      uint32_t *restrict generator, float dt, float level_step, float rate_step) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t a = next(generator[i]), b = next(a);
        const float later = limited(rate[i] * exponential(bend[i] * dt + rate_step * deviate(b)), SATURATION);
        generator[i] = b;
        level[i] = limited(level[i] + 0.5f * dt * (rate[i] + later) + level_step * deviate(a), SATURATION);
        rate[i] = later;
    }
}

/* The chance of an event within dt, out of 2^31. */
static int32_t chance(float hazard, float dt) { return (int32_t)(-expm1f(-hazard * dt) * 2147483520.0f); }

static void jump(size_t count, float *restrict bend, float *restrict recovery, uint32_t *restrict generator,
                 esoh_motion motion, float dt) {
    const int32_t bend_chance = chance(motion.bend_hazard, dt), rest_chance = chance(motion.rest_hazard, dt);
    const float kept = expf(-motion.rest_decay * dt), gain = motion.rest_gain / 256.0f;
    for (size_t i = 0; i < count; i++) {
        const uint32_t a = next(generator[i]), b = next(a), c = next(b);
        const uint32_t bends = mask((int32_t)(a >> 1) < bend_chance), rests = mask((int32_t)(b >> 1) < rest_chance);
        const float fresh = limited(motion.bend_mean + motion.bend_spread * deviate(c), SATURATION);
        /* The offset keeps a decaying recovery out of the subnormal numbers, which are slow. */
        const float left = recovery[i] * kept + 1e-20f;
        generator[i] = c;
        bend[i] = from_bits((to_bits(fresh) & bends) | (to_bits(bend[i]) & ~bends));
        recovery[i] = limited(left + gain * (float)(int32_t)(b & 0xffu & rests), SATURATION);
    }
}

static void advance(const esoh_particles *filter, const esoh_motion *motion, float dt) {
    float *level = floats(filter, ESOH_LEVEL), *rate = floats(filter, ESOH_RATE), *bend = floats(filter, ESOH_BEND);
    uint32_t *generator = words(filter, GENERATORS);
    /* An infinite step could make a NaN, whose sign differs between processors. */
    const float root = sqrtf(dt), level_step = limited(motion->level_noise * root, 1e37f);
    const float rate_step = limited(motion->rate_noise * root, 1e37f);
    switch (motion->law) {
    case ESOH_LINEAR: move_linear(filter->count, level, rate, generator, dt, level_step, rate_step); break;
    case ESOH_GROWTH: move_growth(filter->count, level, rate, generator, dt, level_step, rate_step); break;
    case ESOH_KNEE:
        jump(filter->count, bend, floats(filter, ESOH_RECOVERY), generator, *motion, dt);
        move_knee(filter->count, level, rate, bend, generator, dt, level_step, rate_step);
        break;
    }
}

/* Each particle's error in deviations, up to the gate. Returns the smallest. */
static float find_errors(size_t count, const float *restrict level, const float *restrict recovery,
                         float *restrict error, float measured, float precision, float gate) {
    int32_t best = magnitude(gate);
    for (size_t i = 0; i < count; i++) {
        const int32_t size = least(magnitude((level[i] + recovery[i] - measured) * precision), magnitude(gate));
        error[i] = from_bits((uint32_t)size);
        best = least(best, size);
    }
    return from_bits((uint32_t)best);
}

/* Whole-number weights, which add up exactly in any order. Returns their sum: above 0, and at most about 2^30. */
static uint32_t weigh(size_t count, const float *restrict error, uint32_t *restrict weight, float best) {
    const float full = (float)((1u << 30) / count);
    uint32_t total = 0;
    for (size_t i = 0; i < count; i++) {
        weight[i] = (uint32_t)(int32_t)(full * exponential(0.5f * (best - error[i]) * (best + error[i])));
        total += weight[i];
    }
    return total;
}

/* A 32-bit chip divides 64 bits by a library routine, which takes 0.7 kB of its flash. `divisor` is under 2^31. */
static uint64_t quotient(uint64_t dividend, uint32_t divisor) {
    if (sizeof(size_t) >= sizeof dividend) return dividend / divisor;
    uint32_t left = 0;
    for (int bit = 0; bit < 64; bit++) {
        left = left << 1 | (uint32_t)(dividend >> 63);
        dividend <<= 1;
        if (left >= divisor) left -= divisor, dividend |= 1;
    }
    return dividend;
}

/* Systematic resampling without a branch to mispredict: each particle marks the place of its first copy, where the
 * next overwrites it if it has none, and the marks are then carried forward. Places have 44 binary decimals. */
static void choose_parents(uint32_t count, const uint32_t *restrict weight, uint32_t *restrict parent,
                           uint32_t total, uint32_t random) {
    const uint64_t end = (uint64_t)count << 44, stride = quotient(end, total) + 1;
    uint64_t place = (uint64_t)random << 12;
    memset(parent, 0, count * sizeof *parent);
    for (uint32_t i = 0; place < end; i++) {
        parent[place >> 44] = i;
        place += weight[i] * stride;
    }
    size_t i = CARRY_VECTORS(count, parent);
    for (uint32_t latest = i ? parent[i - 1] : 0; i < count; i++) {
        latest = parent[i] > latest ? parent[i] : latest;
        parent[i] = latest;
    }
}

static void inherit(size_t count, float *restrict values, float *restrict spare, const uint32_t *restrict parent) {
    uint32_t varies = to_bits(values[count - 1]) ^ to_bits(values[0]);
    if (!varies) {
        for (size_t i = 0; i < count; i++) varies |= to_bits(values[i]) ^ to_bits(values[0]);
    }
    if (!varies) return; /* a state that the law does not use: looking costs far less than gathering */
    for (size_t i = GATHER_VECTORS(count, values, parent, spare); i < count; i++) spare[i] = values[parent[i]];
    memcpy(values, spare, count * sizeof *values);
}

/* A run of outliers on one side is a real step, and the filter would otherwise never find the level again. */
static esoh_verdict miss(const esoh_particles *filter, float measured) {
    uint32_t *run = words(filter, SCALARS) + 1;
    float *level = floats(filter, ESOH_LEVEL);
    const float gap = measured - esoh_particles_mean(filter, ESOH_LEVEL) - esoh_particles_mean(filter, ESOH_RECOVERY);
    const uint32_t side = to_bits(gap) & SIGN;
    *run = (*run & SIGN) == side ? *run + 1 : side + 1;
    if ((*run & ~SIGN) < ESOH_PARTICLES_PATIENCE) return ESOH_OUTLIER;
    *run = 0;
    for (size_t i = 0; i < filter->count; i++) level[i] = limited(level[i] + gap, SATURATION);
    return ESOH_MOVED;
}

static esoh_verdict observe(const esoh_particles *filter, float measured, float noise, float gate) {
    const uint32_t count = filter->count;
    float *spare = floats(filter, SPARE);
    uint32_t *weight = words(filter, WEIGHTS), *parent = words(filter, PARENTS), *scalars = words(filter, SCALARS);
    if (!isfinite(measured) || !isfinite(noise) || !(noise > 0.0f)) return ESOH_SKIPPED;

    gate = limited(gate, SATURATION);
    const float best = find_errors(count, floats(filter, ESOH_LEVEL), floats(filter, ESOH_RECOVERY), spare, measured,
                                   limited(1.0f / noise, 1e30f), gate);
    if (magnitude(best) == magnitude(gate)) return miss(filter, measured);

    scalars[0] = next(scalars[0]);
    scalars[1] = 0;
    choose_parents(count, weight, parent, weigh(count, spare, weight, best), scalars[0]);
    for (uint32_t state = 0; state < ESOH_STATES; state++) inherit(count, floats(filter, state), spare, parent);
    return ESOH_USED;
}

static float mean_of(const esoh_particles *filter, esoh_state state) {
    enum { LANES = 8 };
    const float *values = floats(filter, state);
    const size_t count = filter->count;
    float sums[LANES] = {0}, sum = 0.0f; /* of differences from the first value, which keeps the digits */
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) sums[lane] += values[i + lane] - values[0];
    for (; i < count; i++) sum += values[i] - values[0];
    for (size_t lane = 0; lane < LANES; lane++) sum += sums[lane];
    return values[0] + sum / (float)count;
}

#if defined(ESOH_AVX2)
/* The same functions, compiled again for AVX2 with all that they call. */
#define WHOLE_FOR_AVX2 ESOH_FOR_AVX2 __attribute__((flatten))
WHOLE_FOR_AVX2 static void advance_avx2(const esoh_particles *filter, const esoh_motion *motion, float dt) {
    advance(filter, motion, dt);
}
WHOLE_FOR_AVX2 static esoh_verdict observe_avx2(const esoh_particles *filter, float measured, float noise, float gate) {
    return observe(filter, measured, noise, gate);
}
WHOLE_FOR_AVX2 static float mean_of_avx2(const esoh_particles *filter, esoh_state state) {
    return mean_of(filter, state);
}
#define FASTEST(function) (esoh_has_avx2() ? function##_avx2 : function)
#else
#define FASTEST(function) function
#endif

void esoh_particles_advance(const esoh_particles *filter, const esoh_motion *motion, float dt) {
    FASTEST(advance)(filter, motion, dt);
}

esoh_verdict esoh_particles_observe(const esoh_particles *filter, float measured, float noise, float gate) {
    return FASTEST(observe)(filter, measured, noise, gate);
}

float esoh_particles_mean(const esoh_particles *filter, esoh_state state) { return FASTEST(mean_of)(filter, state); }
