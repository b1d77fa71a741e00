/* The functions of FMI 2.0 for co-simulation. */
#include "fmu-model.h"
#include "fmu-declarations.h"

typedef fmi2CallbackLogger FmuLogger;
#include "fmu-instance.h"

static void logError(const Instance *self, const char *message)
{
    /* The importer takes the text for a format, in which # starts the name of a variable. */
    char escaped[1024];
    size_t length = 0;
    for (; *message != '\0' && length + 2 < sizeof escaped; message++) {
        if (*message == '%' || *message == '#') {
            escaped[length++] = *message;
        }
        escaped[length++] = *message;
    }
    escaped[length] = '\0';
    self->logger(self->environment, self->name, fmi2Error, "logStatusError", escaped);
}

#define FUNCTION(name, arguments, succeeded) \
    FMU_API fmi2Status name arguments { return (succeeded) ? fmi2OK : fmi2Error; }
#define VARIABLES void *self, const unsigned int references[], size_t count

FMU_API const char *fmi2GetTypesPlatform(void) { return "default"; }
FMU_API const char *fmi2GetVersion(void) { return "2.0"; }
FMU_API void fmi2FreeInstance(void *self) { freeInstance(self); }

FMU_API void *fmi2Instantiate(const char *name, fmi2Type type, const char *guid,
                              const char *resources, const fmi2CallbackFunctions *functions,
                              int visible, int loggingOn)
{
    const char *refusal = type == fmi2CoSimulation ? NULL : "This FMU is for co-simulation only.";
    if (functions == NULL) {
        return NULL;
    }
    return instantiate(name, guid, refusal, functions->logger, functions->componentEnvironment);
}

FMU_API fmi2Status fmi2DoStep(void *self, double time, double size, int noEarlierState)
{
    if (!doStep(self, time, size)) {
        return fmi2Error;
    }
    return ((Instance *)self)->memory.phase == Stopped ? fmi2Discard : fmi2OK;
}

FMU_API fmi2Status fmi2GetRealStatus(void *self, const fmi2StatusKind kind, double *value)
{
    if (self == NULL || kind != fmi2LastSuccessfulTime) {
        return fmi2Discard;
    }
    *value = ((Instance *)self)->memory.values[0];
    return fmi2OK;
}

FMU_API fmi2Status fmi2GetBooleanStatus(void *self, const fmi2StatusKind kind, int *value)
{
    if (self == NULL || kind != fmi2Terminated) {
        return fmi2Discard;
    }
    *value = ((Instance *)self)->memory.phase == Stopped;
    return fmi2OK;
}

#define NO_STATUS(name, type) \
    FMU_API fmi2Status name(void *self, const fmi2StatusKind kind, type *value) \
    { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, int)
NO_STATUS(fmi2GetStringStatus, const char *)

FUNCTION(fmi2SetDebugLogging, (void *self, int on, size_t count, const char *const names[]), true)
FUNCTION(fmi2SetupExperiment,
         (void *self, int hasTolerance, double tolerance, double start, int hasStop, double stop),
         setStartTime(self, start))
FUNCTION(fmi2EnterInitializationMode, (void *self),
         enterPhase(self, Instantiated, Instantiated, Initializing))
FUNCTION(fmi2ExitInitializationMode, (void *self),
         enterPhase(self, Initializing, Initializing, Stepping))
FUNCTION(fmi2Terminate, (void *self), enterPhase(self, Stepping, Failed, Stopped))
FUNCTION(fmi2Reset, (void *self), reset(self))

FUNCTION(fmi2GetReal, (VARIABLES, double values[]),
         getValues(self, references, count, values, count))
FUNCTION(fmi2SetReal, (VARIABLES, const double values[]),
         setValues(self, references, count, values, count))
FUNCTION(fmi2GetInteger, (VARIABLES, int values[]), noVariables(self, count))
FUNCTION(fmi2SetInteger, (VARIABLES, const int values[]), noVariables(self, count))
FUNCTION(fmi2GetBoolean, (VARIABLES, int values[]), noVariables(self, count))
FUNCTION(fmi2SetBoolean, (VARIABLES, const int values[]), noVariables(self, count))
FUNCTION(fmi2GetString, (VARIABLES, const char *values[]), noVariables(self, count))
FUNCTION(fmi2SetString, (VARIABLES, const char *const values[]), noVariables(self, count))

FUNCTION(fmi2GetFMUstate, (void *self, void **state), getState(self, state))
FUNCTION(fmi2SetFMUstate, (void *self, void *state), setState(self, state))
FUNCTION(fmi2FreeFMUstate, (void *self, void **state), freeState(state))
FUNCTION(fmi2SerializedFMUstateSize, (void *self, void *state, size_t *size),
         (*size = sizeof(Memory)) > 0)
FUNCTION(fmi2SerializeFMUstate, (void *self, void *state, char bytes[], size_t size),
         serialize(self, state, bytes, size))
FUNCTION(fmi2DeSerializeFMUstate, (void *self, const char bytes[], size_t size, void **state),
         deserialize(self, bytes, size, state))

FUNCTION(fmi2CancelStep, (void *self), unsupported(self))
FUNCTION(fmi2SetRealInputDerivatives, (VARIABLES, const int orders[], const double values[]),
         unsupported(self))
FUNCTION(fmi2GetRealOutputDerivatives, (VARIABLES, const int orders[], double values[]),
         unsupported(self))
FUNCTION(fmi2GetDirectionalDerivative,
         (VARIABLES, const unsigned int knowns[], size_t known, const double seed[],
          double sensitivity[]),
         unsupported(self))
