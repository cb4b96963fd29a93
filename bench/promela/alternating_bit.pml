/* The alternating bit protocol with N values, as in the bundled `alternating_bit`. A message is
 * lost by being received and ignored, so each channel has one reader, which helps the reduction.
 * With -DBROKEN the receiver takes no notice of the bit. */

chan data = [1] of { bit, short };
chan acks = [1] of { bit };
short value = 1;

active proctype sender() {
    xs data; xr acks;
    bit b;
    do
    :: acks ? _
    :: atomic { select (value : 1 .. N) }
       do
       :: data ! b, value
       :: acks ? _
       :: atomic { acks ? eval(b) -> b = 1 - b; break }
       od
    od
}

#ifdef BROKEN
#define wanted _
#else
#define wanted eval(expected)
#endif

active proctype receiver() {
    xr data; xs acks;
    bit expected;
    short got = 1;
    do
    :: atomic { data ? wanted, got -> assert(got == value); expected = 1 - expected }
    :: data ? _, _
    :: acks ! 1 - expected
    od
}
