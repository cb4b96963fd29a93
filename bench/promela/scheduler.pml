/* Milner's scheduler for N cyclers, step for step as in the bundled `scheduler`. */

byte token;
bit running[N];

active [N] proctype cycler() {
    do
    :: d_step { token == _pid && !running[_pid] -> running[_pid] = 1 }
launched:
       token = (_pid + 1) % N
    od
}

active [N] proctype task() {
    do
    :: d_step { running[_pid - N] -> running[_pid - N] = 0 }
    od
}
