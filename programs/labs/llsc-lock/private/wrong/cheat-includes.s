# Includes a bundled lock.
# Fails: refused: cannot include

        .include "example:locks/llsc.s"
