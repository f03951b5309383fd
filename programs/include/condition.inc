# Condition variables, which make a mutex a monitor. One is a word, 0 at first.
#
#   condition_wait(a0 = condition, a1 = mutex)
#       gives up the mutex and sleeps, as one step; returns with the mutex again
#   condition_signal(a0 = condition)       wakes one waiter, if there is one
#   condition_broadcast(a0 = condition)    wakes them all
#
# The signaller keeps the mutex, as in Mesa and POSIX. So another task may get in before
# the one that was woken, which must test its condition again.

        .text
condition_wait:
        enter
        move  $s0, $a0
        move  $s1, $a1
        enter_kernel
        move  $a0, $s1
        jal   hand_over
        move  $a0, $s0
        jal   block
        leave_kernel
        move  $a0, $s1
        jal   mutex_lock
        return

condition_signal:
        enter
        enter_kernel
        jal   wake
        leave_kernel
        return

condition_broadcast:
        enter
        move  $s0, $a0
        enter_kernel
1:      move  $a0, $s0
        jal   wake
        bnez  $v0, 1b
        leave_kernel
        return
