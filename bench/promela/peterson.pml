/* Peterson's filter lock for N processes, step for step as in the bundled `peterson`.
 * With -DBROKEN a process need not wait at a level. With -DMAY_REST it need not ask, even under
 * weak fairness. */

byte victim[N];
byte above[N];  /* how many processes are at this level or above */
byte critical;

#ifdef BROKEN
#define may_pass true
#else
#define may_pass (victim[level] != _pid || above[level] == 1)
#endif

active [N] proctype process() {
    byte level;
    do
    :: d_step { level < N - 1 -> level++; above[level]++ }
       victim[level] = _pid;
waiting:
       may_pass
    :: d_step { level == N - 1 -> critical++; assert(critical == 1) }
inside:
       d_step {
           critical--;
           do
           :: level > 0 -> above[level]--; level--
           :: else -> break
           od;
           skip
       }
#ifdef MAY_REST
    :: level == 0
#endif
    od
}
