# Counting semaphores. One is two words: its value, and a queue that is 0 at first.
#
#   semaphore_wait(a0 = semaphore)      Dijkstra's P: takes a unit, or waits for one
#   semaphore_signal(a0 = semaphore)    Dijkstra's V: gives a unit

        .eqv UNITS    0
        .eqv SLEEPERS 4

        .text
semaphore_wait:
        enter
        enter_kernel
        lw    $t0, UNITS($a0)
        addiu $t0, $t0, -1
        sw    $t0, UNITS($a0)       # below 0, it counts the tasks that wait
        bgez  $t0, 1f
        addiu $a0, $a0, SLEEPERS
        jal   block
1:      leave_kernel
        return

semaphore_signal:
        enter
        enter_kernel
        lw    $t0, UNITS($a0)
        addiu $t0, $t0, 1
        sw    $t0, UNITS($a0)
        addiu $a0, $a0, SLEEPERS
        jal   wake
        leave_kernel
        return
