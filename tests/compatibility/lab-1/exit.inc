        .eqv STATUS 0
        .macro exit
        li    $a0, STATUS
        li    $v0, 17
        syscall
        .end_macro
