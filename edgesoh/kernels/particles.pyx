import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t


cdef extern from "esoh_particles.h" nogil:
    enum: ESOH_PARTICLES_MAX

    ctypedef enum esoh_state:
        ESOH_LEVEL, ESOH_RATE, ESOH_BEND, ESOH_RECOVERY, ESOH_STATES

    ctypedef enum esoh_law:
        ESOH_LINEAR, ESOH_GROWTH, ESOH_KNEE

    ctypedef enum esoh_verdict:
        ESOH_USED, ESOH_SKIPPED, ESOH_OUTLIER, ESOH_MOVED

    ctypedef struct esoh_motion:
        esoh_law law
        float level_noise, rate_noise, bend_hazard, bend_mean, bend_spread, rest_hazard, rest_gain, rest_decay

    ctypedef struct esoh_particles:
        uint32_t count
        float *floats
        uint32_t *words

    size_t ESOH_PARTICLES_FLOATS(size_t)
    size_t ESOH_PARTICLES_WORDS(size_t)
    void esoh_particles_init(const esoh_particles *, uint32_t)
    void esoh_particles_scatter(const esoh_particles *, esoh_state, float, float)
    void esoh_particles_advance(const esoh_particles *, const esoh_motion *, float)
    esoh_verdict esoh_particles_observe(const esoh_particles *, float, float, float)
    float esoh_particles_mean(const esoh_particles *, esoh_state)


LEVEL, RATE, BEND, RECOVERY = ESOH_LEVEL, ESOH_RATE, ESOH_BEND, ESOH_RECOVERY
LINEAR, GROWTH, KNEE = ESOH_LINEAR, ESOH_GROWTH, ESOH_KNEE
USED, SKIPPED, OUTLIER, MOVED = ESOH_USED, ESOH_SKIPPED, ESOH_OUTLIER, ESOH_MOVED


cdef float size(str name, float value) except -1:
    if not 0 <= value < INFINITY:
        raise ValueError(f"{name} is finite and 0 or more, not {value}")
    return value


cdef int checked_state(int state) except -1:
    if not 0 <= state < <int>ESOH_STATES:
        raise ValueError(f"a state is LEVEL, RATE, BEND or RECOVERY, not {state}")
    return state


cdef class Motion:
    cdef esoh_motion motion

    def __init__(
        self, int law, float level_noise=0, float rate_noise=0, float bend_hazard=0, float bend_mean=0,
        float bend_spread=0, float rest_hazard=0, float rest_gain=0, float rest_decay=0,
    ):
        if law not in (LINEAR, GROWTH, KNEE):
            raise ValueError(f"a law is LINEAR, GROWTH or KNEE, not {law}")
        size("the size of bend_mean", abs(bend_mean))
        self.motion = esoh_motion(
            <esoh_law>law, size("level_noise", level_noise), size("rate_noise", rate_noise),
            size("bend_hazard", bend_hazard), bend_mean, size("bend_spread", bend_spread),
            size("rest_hazard", rest_hazard), size("rest_gain", rest_gain), size("rest_decay", rest_decay),
        )

    def __reduce__(self):
        cdef esoh_motion m = self.motion
        return Motion, (
            m.law, m.level_noise, m.rate_noise, m.bend_hazard, m.bend_mean, m.bend_spread,
            m.rest_hazard, m.rest_gain, m.rest_decay,
        )


cdef class Particles:
    cdef esoh_particles filter
    cdef float[::1] floats
    cdef uint32_t[::1] words

    def __cinit__(self, count=1000, uint32_t seed=0):
        if not 1 <= count <= ESOH_PARTICLES_MAX:
            raise ValueError(f"a filter has 1 to {ESOH_PARTICLES_MAX} particles, not {count}")
        self.floats = np.empty(ESOH_PARTICLES_FLOATS(count), np.float32)
        self.words = np.empty(ESOH_PARTICLES_WORDS(count), np.uint32)
        self.filter = esoh_particles(count, &self.floats[0], &self.words[0])
        esoh_particles_init(&self.filter, seed)

    def __reduce__(self):
        return Particles, (self.filter.count,), (np.array(self.floats), np.array(self.words))

    def __setstate__(self, state):
        floats, words = state
        if np.shape(floats) != (len(self.floats),) or np.shape(words) != (len(self.words),):
            raise ValueError(f"this is not the state of {self.filter.count} particles")
        np.asarray(self.floats)[:] = floats
        np.asarray(self.words)[:] = words

    @property
    def states(self):
        return np.asarray(self.floats).reshape(-1, self.filter.count)[:ESOH_STATES]

    def scatter(self, int state, float mean, float deviation):
        size("the size of the mean", abs(mean))
        esoh_particles_scatter(&self.filter, <esoh_state>checked_state(state), mean, size("a deviation", deviation))

    def advance(self, Motion motion not None, float dt=1):
        size("a time step", dt)
        with nogil:
            esoh_particles_advance(&self.filter, &motion.motion, dt)

    def observe(self, float measured, float noise, float gate=INFINITY):
        cdef esoh_verdict verdict
        if not gate > 0:
            raise ValueError(f"a gate is above 0, not {gate}")
        with nogil:
            verdict = esoh_particles_observe(&self.filter, measured, noise, gate)
        return verdict

    def mean(self, int state):
        return esoh_particles_mean(&self.filter, <esoh_state>checked_state(state))
