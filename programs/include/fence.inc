# The fences of the locks that use only loads and stores. -D FENCES=0 leaves them out.
#
# Under tso a load may overtake an earlier store. Under pso a store may do so too.
# Under sc nothing does, and no fence is needed.
        .eqv FENCES 1

        .macro fence
        .if FENCES
        sync
        .endif
        .end_macro
