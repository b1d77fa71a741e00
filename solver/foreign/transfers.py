"""For kernels: an FMU's step, with the setting of its inputs and the getting of its outputs.

A transfer is one call of a setter or getter, for all the variables of one type. It is described by
a row of words: the function, the value references and their count, the buffer and its length,
the dtype, whether it is boolean, and the address of each element's place among the values.
"""

from cellwire.solver.contract.pointers import F8, I1, call, load, load_word, store
from cellwire.solver.contract.records import Record
from cellwire.solver.foreign.instance import FAILED, OK, STEP, STOPPED

HANDLE, STATUS, SETTERS, GETTERS, ASK, FLAGS = 2, 3, 4, 5, 6, 8
"""More words of an instance. SETTERS and GETTERS point to rows, of which the last starts with 0."""
ROW = 8
WARNING, DISCARD, ERROR, FATAL = 1, 2, 3, 4
_TERMINATED = 3


def _transfer(instance: int, row: int) -> int:
    # FMI 2.0's functions lack the last argument, which C's conventions let them ignore.
    function, handle = load_word(row, 0), load_word(instance, HANDLE)
    references, count = load_word(row, 1), load_word(row, 2)
    return call(function, handle, references, count, load_word(row, 3), load_word(row, 4))


def set_inputs(instance: int) -> int:
    row, status = load_word(instance, SETTERS), 0
    while load_word(row, 0) != 0 and status <= WARNING:
        for i in range(load_word(row, 4)):
            value = load(instance, load_word(load_word(row, 7), i), F8)
            if load_word(row, 6) != 0:
                value = 1.0 if value > 0.0 else 0.0
            store(load_word(row, 3), i, load_word(row, 5), value)
        status = _transfer(instance, row)
        row += 8 * ROW
    return status


def get_outputs(instance: int) -> int:
    row = load_word(instance, GETTERS)
    while load_word(row, 0) != 0:
        status = _transfer(instance, row)
        if status > WARNING:
            return status
        for i in range(load_word(row, 4)):
            value = load(load_word(row, 3), i, load_word(row, 5))
            if load_word(row, 6) != 0:
                value = 1.0 if value != 0.0 else 0.0
            store(instance, load_word(load_word(row, 7), i), F8, value)
        row += 8 * ROW
    return 0


def advance(params: Record, clock: Record) -> int:
    """The FMU's time is that for which it has run, so it stands still while the block sleeps."""
    instance = params.instance
    handle, step, flags = (
        load_word(instance, HANDLE),
        load_word(instance, STEP),
        instance + 8 * FLAGS,
    )
    time, status = clock.count * clock.dt, set_inputs(instance)
    if status > WARNING:
        status = max(status, ERROR)
    elif params.version == 3:
        status = call(step, handle, time, clock.dt, 1, flags + 8, flags, flags + 16, flags + 24)
    else:
        status = call(step, handle, time, clock.dt, 1)
        if status == DISCARD:
            call(load_word(instance, ASK), handle, _TERMINATED, flags)
    stopped = status <= DISCARD and load(flags, 0, I1) != 0.0
    if stopped:
        status = 0
    if status < FATAL:
        status = max(status, get_outputs(instance))
    store(instance, STATUS, F8, float(status))
    return FAILED if status > WARNING else STOPPED if stopped else OK
