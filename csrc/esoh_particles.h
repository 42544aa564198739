/* A bootstrap particle filter of fixed size, for one slowly ageing quantity.
 * Every particle has four states, and a measurement reads LEVEL + RECOVERY. Particles are resampled at each
 * measurement, so between calls all weigh the same. Nothing is allocated; memory is 32 bytes a particle, plus 8. */
#ifndef ESOH_PARTICLES_H
#define ESOH_PARTICLES_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { ESOH_LEVEL, ESOH_RATE, ESOH_BEND, ESOH_RECOVERY, ESOH_STATES } esoh_state;

/* What a step of length dt does. w and u are normal, with variances dt level_noise^2 and dt rate_noise^2. */
typedef enum {
    ESOH_LINEAR, /* LEVEL += RATE dt + w;            RATE += u */
    ESOH_GROWTH, /* LEVEL = LEVEL exp(RATE dt) + w;  RATE += u.  The resistance model of Liu et al. (2012). */
    ESOH_KNEE    /* RATE *= exp(BEND dt + u);        LEVEL += dt (old RATE + new RATE) / 2 + w */
} esoh_law;

/* All finite, and all but bend_mean 0 or more. It may change from step to step. */
typedef struct {
    esoh_law law;
    float level_noise, rate_noise;
    /* The rest is for ESOH_KNEE only. Hazards are events for each unit of time. */
    float bend_hazard, bend_mean, bend_spread; /* a knee starts or ends: BEND is drawn afresh, from a normal */
    float rest_hazard, rest_gain;              /* a rest: RECOVERY rises by between 0 and rest_gain */
    float rest_decay;                          /* RECOVERY *= exp(-rest_decay dt) */
} esoh_motion;

typedef enum {
    ESOH_USED,
    ESOH_SKIPPED, /* not a finite measurement with a positive noise: nothing changed */
    ESOH_OUTLIER, /* outside every particle's gate: no particle changed */
    ESOH_MOVED    /* the ESOH_PARTICLES_PATIENCE-th outlier in a row on one side: the levels were moved onto it */
} esoh_verdict;

enum { ESOH_PARTICLES_MAX = 1 << 18, ESOH_PARTICLES_PATIENCE = 3 };

#define ESOH_PARTICLES_FLOATS(count) ((ESOH_STATES + 1) * (count))
#define ESOH_PARTICLES_WORDS(count) (3 * (count) + 2)

/* The two arrays are caller-owned and hold all that changes: to save or restore a filter, copy them.
 * State s of particle i is floats[s * count + i], which the caller may read, and set to any finite value. */
typedef struct {
    uint32_t count; /* 1 to ESOH_PARTICLES_MAX */
    float *floats;
    uint32_t *words;
} esoh_particles;

/* Zero every state, and seed the generator. */
void esoh_particles_init(const esoh_particles *filter, uint32_t seed);

/* Draw one state of every particle from a normal distribution. */
void esoh_particles_scatter(const esoh_particles *filter, esoh_state state, float mean, float deviation);

/* Move on by `dt`, 0 or more. Levels and rates saturate at +-1e15, so they stay finite. */
void esoh_particles_advance(const esoh_particles *filter, const esoh_motion *motion, float dt);

/* Weigh by a measurement with normal noise of this standard deviation, and resample systematically. Errors beyond
 * `gate` deviations all weigh the same; it may be infinite. Weights are relative to the best particle's, so they
 * cannot all underflow. */
esoh_verdict esoh_particles_observe(const esoh_particles *filter, float measured, float noise, float gate);

float esoh_particles_mean(const esoh_particles *filter, esoh_state state);

#ifdef __cplusplus
}
#endif

#endif
