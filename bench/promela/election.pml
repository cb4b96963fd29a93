/* Raft's leader election among N nodes, step for step as in the bundled `election`.
 * With -DBROKEN a follower forgets that it has voted. */

#define TERMS 2

mtype = { follower, candidate, leader };
mtype role[N] = follower;
byte term[N];
byte voted[N] = N;    /* N stands for none */

active [N] proctype node() {
    byte m, votes;
end:
    do
    :: d_step {    /* campaign */
           role[_pid] != leader && term[_pid] < TERMS ->
           role[_pid] = candidate; term[_pid]++; voted[_pid] = _pid
       }
    :: atomic {    /* ask some node for its vote */
           role[_pid] == candidate ->
           select (m : 0 .. N - 1);
           if
           :: term[m] < term[_pid] -> role[m] = follower; term[m] = term[_pid]; voted[m] = _pid
#ifdef BROKEN
           :: term[m] == term[_pid] && role[m] == follower -> voted[m] = _pid
#endif
           :: else
           fi;
           m = 0
       }
    :: d_step {    /* count the votes */
           role[_pid] == candidate ->
           for (m : 0 .. N - 1) { votes = votes + (voted[m] == _pid && term[m] == term[_pid]) }
           if
           :: 2 * votes > N ->
              for (m : 0 .. N - 1) { assert(role[m] != leader || term[m] != term[_pid]) }
              role[_pid] = leader
           :: else
           fi;
           m = 0; votes = 0
       }
    od
}
