/* A pack's undervoltage guard, in the integers that its converter gives. */
#ifndef GUARD_H
#define GUARD_H

#include <stdbool.h>
#include <stdint.h>

#define GUARD_SAMPLE_TIME 0.1
#define GUARD_CELLS 4

#ifndef GUARD_CUTOFF_MV
#define GUARD_CUTOFF_MV 3400
#endif

typedef struct {
    uint16_t cell_mv[GUARD_CELLS]; /* Each cell's voltage. */
} guard_inputs;

typedef struct {
    bool closed;        /* Whether the contactor is closed. */
    uint16_t lowest_mv; /* The lowest cell's voltage. */
} guard_outputs;

typedef struct {
    uint8_t low_samples;
    bool tripped;
} guard_state;

void guard_init(guard_state *state);
int guard_step(guard_state *state, const guard_inputs *in, guard_outputs *out);

#endif
