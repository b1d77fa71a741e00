/*
 * Firmware round an estimator that was exported as `soc`. docs/tutorials/firmware.md builds it.
 *
 * A log stands in for the sensors, and a file for the flash that outlasts a power cycle. Each row
 * of the log is one sample, and starts with the time, the current and the voltage.
 */
#include <stdio.h>

#include "soc.h"

#define SENSORS "results/road/signals.csv"
#define KEPT "results/firmware/state.bin"

static soc_state state;

static void power_on(void)
{
    FILE *flash = fopen(KEPT, "rb");
    const bool kept = flash && fread(&state, sizeof state, 1, flash) == 1 && soc_fits(&state);
    if (flash) {
        fclose(flash);
    }
    if (!kept) {
        soc_init(&state);
    }
    puts(kept ? "Going on from the kept state." : "Starting afresh.");
}

static bool power_off(void)
{
    FILE *flash = fopen(KEPT, "wb");
    return flash && fwrite(&state, sizeof state, 1, flash) == 1 && fclose(flash) == 0;
}

int main(void)
{
    FILE *sensors = fopen(SENSORS, "r");
    if (!sensors) {
        puts("There is no " SENSORS ".");
        return 1;
    }
    power_on();
    char row[256];
    for (long samples = 0; fgets(row, sizeof row, sensors);) {
        double time;
        soc_inputs in = {0};
        soc_outputs out;
        if (sscanf(row, "%lf,%f,%f", &time, &in.current, &in.voltage) != 3) {
            continue; /* the heading */
        }
        const int event = soc_step(&state, &in, &out);
        if (event != SOC_OK) {
            printf("Event %d at %.0f s.\n", event, time);
            return 1;
        }
        if (samples++ % 1000 == 0) {
            printf("%6.0f s  SOC %.5f +/- %.5f\n", time, (double)out.soc, (double)out.soc_std);
        }
    }
    return power_off() ? 0 : 1;
}
