/* Equal digests say nothing if two variants ran the same code, so a variant names the path that it must take. */
#include "check.h"
#include "esoh_vector.h"

#define QUOTED(word) #word
#define TEXT(macro) QUOTED(macro)

static void variant_takes_its_path(void) {
#if defined(EXPECTED_PATH)
    CHECK(strcmp(esoh_vector_path(), TEXT(EXPECTED_PATH)) == 0);
#endif
}

int main(void) {
    RUN(variant_takes_its_path);
    return failures != 0;
}
