/* Lets Python call what an embedded header holds. It is compiled as C and as C++. */
#include "probed.h"
#include "probed.h"

#ifdef __cplusplus
extern "C" {
#endif

const unsigned char *probe_bytes(size_t *size) {
    *size = sizeof esoh_model_tflite;
    return esoh_model_tflite;
}

size_t probe_arena(void) { return ESOH_MODEL_ARENA_BYTES; }

const char *probe_file(void) { return ESOH_MODEL_FILE; }

bool probe_self_test(const esoh_model_graph *graph) { return esoh_model_self_test(graph); }

#ifdef ESOH_MODEL_WINDOW
int probe_estimate(const esoh_model_graph *graph, const esoh_model_stretch *stretch,
                   const esoh_model_stretch *last_long, esoh_model_reading *reading) {
    return esoh_model_estimate(graph, stretch, last_long, reading);
}

const double *probe_doubles(void) { return esoh_model_discharge.usual; }
#else
int probe_estimate(const esoh_model_graph *graph, const double *features, double rate_c, double temperature_c,
                   esoh_model_history *history, esoh_model_reading *reading) {
    return esoh_model_estimate(graph, features, rate_c, temperature_c, history, reading);
}

const double *probe_doubles(void) { return esoh_model_covariance; }

const char *probe_feature(size_t column) { return esoh_model_feature_names[column]; }

int probe_tvc_column(void) { return ESOH_MODEL_TVC; }
#endif

#ifdef ESOH_MODEL_PACK
const char *probe_pack(void) { return ESOH_MODEL_PACK; }

const float *probe_edges(void) { return esoh_model_partition.edges; }

/* Writes one point for each whole window. */
void probe_normalise(const float *current_a, const float *voltage_v, size_t count, float *x, float *y) {
    for (size_t k = 0; k + ESOH_MODEL_NORMAL_SAMPLES <= count; k++)
        esoh_model_normalise(current_a + k, voltage_v + k, x + k, y + k);
}

/* `x` and `y` have ESOH_MODEL_REACH breaks at each end. Returns the divergence. */
double probe_count(const float *x, const float *y, size_t count, uint32_t *counts) {
    esoh_machine machine;
    esoh_machine_init(&machine, ESOH_MODEL_SYMBOLS, ESOH_MODEL_DEPTH, counts);
    for (size_t k = 0; k + ESOH_MODEL_TAPS <= count; k++) {
        uint8_t symbol;
        if (!esoh_model_is_kept(y + k)) continue;
        esoh_symbols_assign(&esoh_model_partition, x + k + ESOH_MODEL_REACH, y + k + ESOH_MODEL_REACH, 1, &symbol);
        esoh_machine_push(&machine, &symbol, 1);
    }
    return esoh_model_divergence(counts);
}
#endif

#ifdef __cplusplus
}
#endif
