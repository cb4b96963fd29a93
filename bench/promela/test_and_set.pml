/* A test-and-set lock for N processes, step for step as in `locks`.
 * With -DMAY_REST a process need not ask, even under weak fairness. */

bit held;

active [N] proctype process() {
    bit wants;
    do
    :: wants = 1;
waiting:
       d_step { !held -> held = 1 }
inside:
       d_step { held = 0; wants = 0 }
#ifdef MAY_REST
    :: !wants
#endif
    od
}
