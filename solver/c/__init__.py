"""From kernels to C99, by way of their Python syntax trees, which still hold names and loops.

A function is translated once for each set of argument types, with every size a constant
(functions, statements, calls, expressions, access, arithmetic). Each record becomes a struct
(records). Only what the step function can reach is written out (unit, schedule, generate).
`replay` compiles the result and runs samples through it.
"""
