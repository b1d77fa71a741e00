#include "guard.h"

/* Two seconds, so that a pulse does not trip it. */
#define DEBOUNCE_SAMPLES 20U

void guard_init(guard_state *state)
{
    state->low_samples = 0U;
    state->tripped = false;
}

int guard_step(guard_state *state, const guard_inputs *in, guard_outputs *out)
{
    uint16_t lowest = UINT16_MAX;
    for (int i = 0; i < GUARD_CELLS; i++) {
        if (in->cell_mv[i] < lowest) {
            lowest = in->cell_mv[i];
        }
    }
    if (lowest >= GUARD_CUTOFF_MV) {
        state->low_samples = 0U;
    } else if (state->low_samples < DEBOUNCE_SAMPLES) {
        state->low_samples++;
    }
    state->tripped = state->tripped || state->low_samples == DEBOUNCE_SAMPLES;
    out->closed = !state->tripped;
    out->lowest_mv = lowest;
    return 0;
}
