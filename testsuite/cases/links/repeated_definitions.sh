# An inline constructor runs once for each file, and a common symbol gets the largest size and alignment of any.
echo 'extern int runs; inline __attribute__((constructor)) void start() { runs++; }' | tee a.cpp >b.cpp
echo 'char shared[16], before[3];' >large.c
echo 'int runs, puts(const char *); char shared[8] __attribute__((aligned(4096)));
    int main(void) { char *volatile at = shared; puts(runs == 2 && (long)at % 4096 == 0 ? "ok" : "bad"); }' >p.c
$CXX -c a.cpp b.cpp && $CC -fcommon large.c p.c a.o b.o -o p && $RUN ./p
