/* A ticket lock for N processes, step for step as in `locks`.
 * With -DMAY_REST a process need not ask, even under weak fairness. */

byte next_ticket, serving;

active [N] proctype process() {
    byte ticket;
    do
    :: d_step { ticket = next_ticket; next_ticket = (next_ticket + 1) % N }
waiting:
       d_step { ticket == serving -> ticket = 0 }
inside:
       serving = (serving + 1) % N
#ifdef MAY_REST
    :: ticket == 0
#endif
    od
}
