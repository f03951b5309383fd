# A blocking mutex: a task that finds it taken leaves its core until its turn comes.
#
#   mutex_lock(a0 = mutex)
#   mutex_unlock(a0 = mutex)
#
# With INHERIT set to 1, a holder runs at the priority of the most urgent task that it
# keeps waiting, until it has given up all of its mutexes.

        .ifndef INHERIT
        .eqv INHERIT 0
        .endif

        .eqv OWNER   0              # the fields of a mutex, both 0 at first
        .eqv WAITERS 4

        .text
mutex_lock:
        enter
        move  $s0, $a0
        .lock_request $s0
        enter_kernel
        lw    $t0, OWNER($s0)
        beqz  $t0, 3f

        .if INHERIT
        sw    $s0, WANTS($k1)
        lw    $t1, PRIORITY($k1)
1:      lw    $t2, PRIORITY($t0)
        bge   $t2, $t1, 2f
        sw    $t1, PRIORITY($t0)
        lw    $t0, WANTS($t0)       # the holder may itself be waiting for a mutex
        beqz  $t0, 2f
        lw    $t0, OWNER($t0)
        b     1b
        .endif

2:      addiu $a0, $s0, WAITERS
        jal   block                 # whoever wakes us has made us the owner
3:      sw    $k1, OWNER($s0)
        lw    $t0, HOLDS($k1)
        addiu $t0, $t0, 1
        sw    $t0, HOLDS($k1)
        leave_kernel
        .lock_acquired $s0          # not earlier: we never wait with the kernel's lock
        return

mutex_unlock:
        enter
        enter_kernel
        jal   hand_over
        leave_kernel
        return

# Passes the mutex $a0 to its most urgent waiter, if any. Needs the kernel's lock.
hand_over:
        enter
        move  $s0, $a0
        .lock_release $s0
        lw    $t0, HOLDS($k1)
        addiu $t0, $t0, -1
        sw    $t0, HOLDS($k1)

        .if INHERIT
        bnez  $t0, 1f
        lw    $t0, BASE($k1)
        lw    $t1, PRIORITY($k1)
        beq   $t0, $t1, 1f
        sw    $t0, PRIORITY($k1)
        coreid $t0
        sw    $t0, RAISE_LINE       # some ready task may now outrank us
        .endif

1:      addiu $a0, $s0, WAITERS
        jal   wake
        sw    $v0, OWNER($s0)
        beqz  $v0, 2f
        sw    $zero, WANTS($v0)
2:      return
