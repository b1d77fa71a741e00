/* The functions of FMI 3.0. It asks for all of them, though only co-simulation is offered. */
#include "fmu-model.h"
#include "fmu-declarations.h"

typedef fmi3LogMessageCallback FmuLogger;
#include "fmu-instance.h"

static void logError(const Instance *self, const char *message)
{
    self->logger(self->environment, fmi3Error, "logStatusError", message);
}

#define FUNCTION(name, arguments, succeeded) \
    FMU_API fmi3Status name arguments { return (succeeded) ? fmi3OK : fmi3Error; }
#define VARIABLES void *self, const uint32_t references[], size_t count
#define IDENTITY const char *name, const char *token, const char *resources, bool visible, bool logs

FMU_API const char *fmi3GetVersion(void) { return "3.0"; }
FMU_API void fmi3FreeInstance(void *self) { freeInstance(self); }

FMU_API void *fmi3InstantiateCoSimulation(IDENTITY, bool eventModeUsed, bool earlyReturnAllowed,
                                          const uint32_t intermediates[], size_t count,
                                          void *environment, fmi3LogMessageCallback logger,
                                          fmi3IntermediateUpdateCallback update)
{
    const char *refusal = eventModeUsed ? "This FMU has no event mode." : NULL;
    return instantiate(name, token, refusal, logger, environment);
}

FMU_API void *fmi3InstantiateModelExchange(IDENTITY, void *environment,
                                           fmi3LogMessageCallback logger)
{
    return instantiate(name, token, "This FMU is for co-simulation only.", logger, environment);
}

FMU_API void *fmi3InstantiateScheduledExecution(IDENTITY, void *environment,
                                                fmi3LogMessageCallback logger,
                                                fmi3ClockUpdateCallback update,
                                                fmi3LockPreemptionCallback lock,
                                                fmi3UnlockPreemptionCallback unlock)
{
    return instantiate(name, token, "This FMU is for co-simulation only.", logger, environment);
}

FMU_API fmi3Status fmi3DoStep(void *self, double time, double size, bool noEarlierState,
                              bool *eventHandlingNeeded, bool *terminateSimulation,
                              bool *earlyReturn, double *lastSuccessfulTime)
{
    if (!doStep(self, time, size)) {
        return fmi3Error;
    }
    const Memory *memory = &((Instance *)self)->memory;
    *eventHandlingNeeded = *earlyReturn = false;
    *terminateSimulation = memory->phase == Stopped;
    *lastSuccessfulTime = memory->values[0];
    return fmi3OK;
}

FUNCTION(fmi3SetDebugLogging, (void *self, bool on, size_t count, const char *const names[]), true)
FUNCTION(fmi3EnterInitializationMode,
         (void *self, bool hasTolerance, double tolerance, double start, bool hasStop, double stop),
         setStartTime(self, start) && enterPhase(self, Instantiated, Instantiated, Initializing))
FUNCTION(fmi3ExitInitializationMode, (void *self),
         enterPhase(self, Initializing, Initializing, Stepping))
FUNCTION(fmi3Terminate, (void *self), enterPhase(self, Stepping, Failed, Stopped))
FUNCTION(fmi3Reset, (void *self), reset(self))

FUNCTION(fmi3GetFloat64, (VARIABLES, double values[], size_t length),
         getValues(self, references, count, values, length))
FUNCTION(fmi3SetFloat64, (VARIABLES, const double values[], size_t length),
         setValues(self, references, count, values, length))

#define NONE_OF(getter, setter, type) \
    FUNCTION(getter, (VARIABLES, type values[], size_t length), noVariables(self, count)) \
    FUNCTION(setter, (VARIABLES, type const values[], size_t length), noVariables(self, count))
NONE_OF(fmi3GetFloat32, fmi3SetFloat32, float)
NONE_OF(fmi3GetInt8, fmi3SetInt8, int8_t)
NONE_OF(fmi3GetUInt8, fmi3SetUInt8, uint8_t)
NONE_OF(fmi3GetInt16, fmi3SetInt16, int16_t)
NONE_OF(fmi3GetUInt16, fmi3SetUInt16, uint16_t)
NONE_OF(fmi3GetInt32, fmi3SetInt32, int32_t)
NONE_OF(fmi3GetUInt32, fmi3SetUInt32, uint32_t)
NONE_OF(fmi3GetInt64, fmi3SetInt64, int64_t)
NONE_OF(fmi3GetUInt64, fmi3SetUInt64, uint64_t)
NONE_OF(fmi3GetBoolean, fmi3SetBoolean, bool)
NONE_OF(fmi3GetString, fmi3SetString, const char *)
FUNCTION(fmi3GetBinary, (VARIABLES, size_t sizes[], const uint8_t *values[], size_t length),
         noVariables(self, count))
FUNCTION(fmi3SetBinary,
         (VARIABLES, const size_t sizes[], const uint8_t *const values[], size_t length),
         noVariables(self, count))
FUNCTION(fmi3GetClock, (VARIABLES, bool values[]), noVariables(self, count))
FUNCTION(fmi3SetClock, (VARIABLES, const bool values[]), noVariables(self, count))

FUNCTION(fmi3GetFMUState, (void *self, void **state), getState(self, state))
FUNCTION(fmi3SetFMUState, (void *self, void *state), setState(self, state))
FUNCTION(fmi3FreeFMUState, (void *self, void **state), freeState(state))
FUNCTION(fmi3SerializedFMUStateSize, (void *self, void *state, size_t *size),
         (*size = sizeof(Memory)) > 0)
FUNCTION(fmi3SerializeFMUState, (void *self, void *state, uint8_t bytes[], size_t size),
         serialize(self, state, bytes, size))
FUNCTION(fmi3DeserializeFMUState, (void *self, const uint8_t bytes[], size_t size, void **state),
         deserialize(self, bytes, size, state))

#define UNSUPPORTED(name, arguments) FUNCTION(name, arguments, unsupported(self))
#define DERIVATIVE \
    VARIABLES, const uint32_t knowns[], size_t known, const double seed[], size_t seeds, \
        double sensitivity[], size_t sensitivities
UNSUPPORTED(fmi3EnterEventMode, (void *self))
UNSUPPORTED(fmi3EnterStepMode, (void *self))
UNSUPPORTED(fmi3EnterConfigurationMode, (void *self))
UNSUPPORTED(fmi3ExitConfigurationMode, (void *self))
UNSUPPORTED(fmi3EnterContinuousTimeMode, (void *self))
UNSUPPORTED(fmi3EvaluateDiscreteStates, (void *self))
UNSUPPORTED(fmi3UpdateDiscreteStates, (void *self, bool *again, bool *terminate, bool *nominals,
                                       bool *states, bool *hasNext, double *next))
UNSUPPORTED(fmi3GetNumberOfVariableDependencies, (void *self, uint32_t reference, size_t *count))
UNSUPPORTED(fmi3GetVariableDependencies,
            (void *self, uint32_t dependent, size_t elements[], uint32_t independents[],
             size_t theirElements[], fmi3DependencyKind kinds[], size_t count))
UNSUPPORTED(fmi3GetDirectionalDerivative, (DERIVATIVE))
UNSUPPORTED(fmi3GetAdjointDerivative, (DERIVATIVE))
UNSUPPORTED(fmi3GetOutputDerivatives,
            (VARIABLES, const int32_t orders[], double values[], size_t length))
UNSUPPORTED(fmi3GetIntervalDecimal, (VARIABLES, double values[], fmi3IntervalQualifier kinds[]))
UNSUPPORTED(fmi3GetIntervalFraction,
            (VARIABLES, uint64_t counters[], uint64_t resolutions[], fmi3IntervalQualifier kinds[]))
UNSUPPORTED(fmi3GetShiftDecimal, (VARIABLES, double values[]))
UNSUPPORTED(fmi3GetShiftFraction, (VARIABLES, uint64_t counters[], uint64_t resolutions[]))
UNSUPPORTED(fmi3SetIntervalDecimal, (VARIABLES, const double values[]))
UNSUPPORTED(fmi3SetIntervalFraction,
            (VARIABLES, const uint64_t counters[], const uint64_t resolutions[]))
UNSUPPORTED(fmi3SetShiftDecimal, (VARIABLES, const double values[]))
UNSUPPORTED(fmi3SetShiftFraction,
            (VARIABLES, const uint64_t counters[], const uint64_t resolutions[]))
UNSUPPORTED(fmi3CompletedIntegratorStep,
            (void *self, bool noEarlierState, bool *event, bool *terminate))
UNSUPPORTED(fmi3SetTime, (void *self, double time))
UNSUPPORTED(fmi3SetContinuousStates, (void *self, const double values[], size_t length))
UNSUPPORTED(fmi3GetContinuousStates, (void *self, double values[], size_t length))
UNSUPPORTED(fmi3GetContinuousStateDerivatives, (void *self, double values[], size_t length))
UNSUPPORTED(fmi3GetNominalsOfContinuousStates, (void *self, double values[], size_t length))
UNSUPPORTED(fmi3GetEventIndicators, (void *self, double values[], size_t length))
UNSUPPORTED(fmi3GetNumberOfEventIndicators, (void *self, size_t *count))
UNSUPPORTED(fmi3GetNumberOfContinuousStates, (void *self, size_t *count))
UNSUPPORTED(fmi3ActivateModelPartition, (void *self, uint32_t clock, double time))
