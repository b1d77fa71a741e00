/*
 * What FMI 2.0 and 3.0 share: an instance, its variables, its steps and its saved state.
 * Each function that can fail logs why, and returns false.
 */
#include <stdlib.h>
#include <string.h>

typedef enum { Instantiated, Initializing, Stepping, Stopped, Failed } Phase;

/* All that changes in a run. It holds no pointer, so its bytes are its serialised form. */
typedef struct {
    char token[sizeof FMU_TOKEN];
    ModelState model;
    double values[FMU_VALUES]; /* The time, the inputs, and then the outputs. */
    double startTime;
    int64_t samples;
    Phase phase;
} Memory;

typedef struct {
    Memory memory;
    FmuLogger logger;
    void *environment;
    char *name;
} Instance;

static void logError(const Instance *self, const char *message);

static bool refuse(const Instance *self, const char *message)
{
    if (self != NULL && self->logger != NULL) {
        logError(self, message);
    }
    return false;
}

static bool isIn(const Instance *self, Phase first, Phase last)
{
    return (self != NULL && self->memory.phase >= first && self->memory.phase <= last)
        || refuse(self, "This call is not allowed in the FMU's present state.");
}

static bool reset(Instance *self)
{
    if (self == NULL) {
        return false;
    }
    memset(&self->memory, 0, sizeof self->memory);
    memcpy(self->memory.token, FMU_TOKEN, sizeof FMU_TOKEN);
    memcpy(self->memory.values, startValues, sizeof startValues);
    modelInit(&self->memory.model);
    return true;
}

static void freeInstance(Instance *self)
{
    if (self != NULL) {
        free(self->name);
        free(self);
    }
}

static Instance *instantiate(const char *name, const char *token, const char *refusal,
                             FmuLogger logger, void *environment)
{
    const char *given = name != NULL ? name : "";
    Instance *self = calloc(1, sizeof *self);
    if (self == NULL || (self->name = malloc(strlen(given) + 1)) == NULL) {
        free(self);
        return NULL;
    }
    memcpy(self->name, given, strlen(given) + 1);
    self->logger = logger;
    self->environment = environment;
    if (token == NULL || strcmp(token, FMU_TOKEN) != 0) {
        refusal = "The binary does not belong to this modelDescription.xml.";
    }
    if (refusal != NULL) {
        refuse(self, refusal);
        freeInstance(self);
        return NULL;
    }
    reset(self);
    return self;
}

static bool setStartTime(Instance *self, double time)
{
    if (!isIn(self, Instantiated, Instantiated)) {
        return false;
    }
    self->memory.startTime = self->memory.values[0] = time;
    return true;
}

/* An output with no first guess starts at what the first sample will give. */
static void previewOutputs(Memory *memory)
{
    double given[FMU_VALUES];
    memcpy(given, memory->values, sizeof given);
    (void)modelStep(&memory->model, memory->values);
    modelInit(&memory->model);
    for (size_t i = 0; i < FMU_VALUES; i++) {
        if (hasStart[i] || !isfinite(memory->values[i])) {
            memory->values[i] = given[i];
        }
    }
}

static bool enterPhase(Instance *self, Phase first, Phase last, Phase next)
{
    if (!isIn(self, first, last)) {
        return false;
    }
    if (self->memory.phase == Initializing) {
        previewOutputs(&self->memory);
    }
    self->memory.phase = next;
    return true;
}

static bool checkReferences(const Instance *self, const uint32_t references[], size_t count,
                            size_t values)
{
    size_t elements = 0;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= FMU_VARIABLES) {
            return refuse(self, "There is no variable with this value reference.");
        }
        elements += firstElement[references[i] + 1] - firstElement[references[i]];
    }
    return self != NULL
        && (elements == values || refuse(self, "The number of values does not fit the variables."));
}

static bool getValues(Instance *self, const uint32_t references[], size_t count, double values[],
                      size_t length)
{
    if (!checkReferences(self, references, count, length)) {
        return false;
    }
    if (self->memory.phase <= Initializing) {
        previewOutputs(&self->memory);
    }
    for (size_t i = 0; i < count; i++) {
        for (size_t k = firstElement[references[i]]; k < firstElement[references[i] + 1]; k++) {
            *values++ = self->memory.values[k];
        }
    }
    return true;
}

static bool setValues(Instance *self, const uint32_t references[], size_t count,
                      const double values[], size_t length)
{
    if (!checkReferences(self, references, count, length)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        for (size_t k = firstElement[references[i]]; k < firstElement[references[i] + 1]; k++) {
            const bool starting = self->memory.phase <= Initializing && hasStart[k];
            if (k == 0 || (k > FMU_INPUTS && !starting)) {
                return refuse(self, "This variable is not an input.");
            }
            self->memory.values[k] = *values++;
        }
    }
    return true;
}

static bool noVariables(const Instance *self, size_t count)
{
    return count == 0 || refuse(self, "All the variables of this FMU are 64-bit floats.");
}

static bool unsupported(const Instance *self)
{
    return refuse(self, "This FMU does not support that function.");
}

/* Runs each sample whose time is at least `time`, and before `time + size`. */
static bool doStep(Instance *self, double time, double size)
{
    if (!isIn(self, Stepping, Stepping)) {
        return false;
    }
    Memory *memory = &self->memory;
    if (!(size >= 0.0 && size < 1e15 * FMU_PERIOD)) {
        return refuse(self, "The size of a step must be a number from 0 up.");
    }
    if (!(fabs(time - memory->values[0]) <= 1e-3 * FMU_PERIOD + 1e-6 * fabs(time))) {
        return refuse(self, "A step must start where the last one ended.");
    }
    /* An importer's time is a rounded sum, so a sample at the very end waits for the next step. */
    const double end = time + size - 1e-3 * (size < FMU_PERIOD ? size : FMU_PERIOD);
    const double due = size > 0.0 ? (end - memory->startTime) / FMU_PERIOD : 0.0;
    memory->values[0] = time + size;
    while ((double)memory->samples < due) {
        const int event = modelStep(&memory->model, memory->values);
        memory->samples++;
        if (event != 0) {
            const double reached = memory->startTime + (double)memory->samples * FMU_PERIOD;
            memory->values[0] = reached < time + size ? reached : time + size;
            memory->phase = failures[event] != NULL ? Failed : Stopped;
            return failures[event] == NULL || refuse(self, failures[event]);
        }
    }
    return true;
}

static bool copyInto(const Instance *self, void **state, const void *memory)
{
    if (*state == NULL && (*state = malloc(sizeof(Memory))) == NULL) {
        return refuse(self, "There is no memory for the state.");
    }
    memcpy(*state, memory, sizeof(Memory));
    return true;
}

static bool getState(const Instance *self, void **state)
{
    return self != NULL && state != NULL && copyInto(self, state, &self->memory);
}

static bool setState(Instance *self, const void *state)
{
    if (self == NULL || state == NULL) {
        return refuse(self, "No state was given.");
    }
    memcpy(&self->memory, state, sizeof(Memory));
    return true;
}

static bool freeState(void **state)
{
    if (state != NULL) {
        free(*state);
        *state = NULL;
    }
    return true;
}

static bool serialize(const Instance *self, const void *state, void *bytes, size_t size)
{
    if (state == NULL || size < sizeof(Memory)) {
        return refuse(self, "There is no state, or too little room for it.");
    }
    memcpy(bytes, state, sizeof(Memory));
    return true;
}

static bool deserialize(const Instance *self, const void *bytes, size_t size, void **state)
{
    if (size != sizeof(Memory) || memcmp(bytes, FMU_TOKEN, sizeof FMU_TOKEN) != 0) {
        return refuse(self, "These bytes are not a state of this FMU.");
    }
    *state = NULL;
    return copyInto(self, state, bytes);
}
