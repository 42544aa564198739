/* Private: which vector paths are built beside the portable one. -DESOH_PORTABLE builds none.
 * AVX2 is chosen at run time, so one binary suits every x86-64. NEON is chosen by the compiler's target. */
#ifndef ESOH_VECTOR_H
#define ESOH_VECTOR_H

#if !defined(ESOH_PORTABLE) && defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define ESOH_AVX2 1
#define ESOH_FOR_AVX2 __attribute__((target("avx2")))
#define ESOH_INLINED_AVX2 ESOH_FOR_AVX2 ESOH_INLINED
static inline int esoh_has_avx2(void) { return __builtin_cpu_supports("avx2"); }
#elif !defined(ESOH_PORTABLE) && defined(__ARM_NEON)
#include <arm_neon.h>
#define ESOH_NEON 1
#endif

/* For loops that the compiler vectorises, so that a caller built for AVX2 gets its own copy. */
#if defined(ESOH_AVX2) || defined(ESOH_NEON)
#define ESOH_INLINED __attribute__((always_inline)) static inline
#else
#define ESOH_INLINED static inline
#endif

/* The path that runs on this machine. */
static inline const char *esoh_vector_path(void) {
#if defined(ESOH_AVX2)
    return esoh_has_avx2() ? "avx2" : "portable";
#elif defined(ESOH_NEON)
    return "neon";
#else
    return "portable";
#endif
}

#endif
