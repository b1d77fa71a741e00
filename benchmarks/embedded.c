/* Runs an estimator that was exported as `soc` on the emulated board, and logs each step. */
#include <stdio.h>

#include "soc.h"

#define TIMER ((volatile uint32_t *)0x40000000u)
enum { CONTROL, VALUE, RELOAD };
enum { PAINTED_WORDS = 4096, PAINT = 0x5AA5C33C };

static soc_state state;
static soc_inputs in;
static soc_outputs out;

int main(void)
{
    FILE *source = fopen("inputs.bin", "rb"), *target = fopen("outputs.bin", "wb");
    if (!source || !target) return 1;
    volatile uint32_t *stack;
    __asm volatile("mov %0, sp" : "=r"(stack));
    TIMER[RELOAD] = UINT32_MAX;
    TIMER[CONTROL] = 1;
    soc_init(&state);
    while (fread(&in, sizeof in, 1, source) == 1) {
        for (int i = 1; i <= PAINTED_WORDS; i++) stack[-i] = PAINT;
        const uint32_t before = TIMER[VALUE];
        const int event = soc_step(&state, &in, &out);
        const uint32_t ticks = before - TIMER[VALUE];
        int words = PAINTED_WORDS;
        while (stack[-words] == PAINT) words--;
        const float row[] = {out.soc, (float)ticks, (float)(4 * words)};
        if (event || words == PAINTED_WORDS || fwrite(row, sizeof row, 1, target) != 1) return 1;
    }
    return fclose(target) != 0;
}
