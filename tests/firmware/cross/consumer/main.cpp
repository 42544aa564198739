#include <stdio.h>
#include <stdlib.h>

#include "esoh_bridge.h"
#include "esoh_window_fit.h"

static void count(void *bytes, uint8_t) { ++*static_cast<int *>(bytes); }

int main() {
    const double values[] = {1, 3, atof("nan"), 7};
    esoh_window_fit fit;
    esoh_segment segments[2];
    esoh_window_fit_init(&fit, 1);
    esoh_window_fit_push_all(&fit, values, 4, segments);
    esoh_window_fit_open(&fit, segments);

    int bytes = 0;
    esoh_bridge bridge;
    esoh_bridge_init(&bridge, 1, count, &bytes);
    esoh_bridge_send_end(&bridge, 0);
    printf("{\"points\": %d, \"slope\": %g, \"bytes\": %d}\n", int(segments->points), segments->slope, bytes);
}
