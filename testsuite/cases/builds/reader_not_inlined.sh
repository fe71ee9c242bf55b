# Without debug info, small readers keep their right, also where two files have a static one of the same name.
cat >first.c <<'C'
#include <stdio.h>
const long *volatile top;
long other(void), third(void);
static __attribute__((annotate("colorstack.reads-stack"))) long marked(void) { return top[1]; }
static long named(void) { return top[1]; }
int main(void) {
    top = __builtin_frame_address(0);
    puts(marked() == named() && other() == third() ? "ok" : "differs");
}
C
cat >second.c <<'C'
extern const long *volatile top;
static long named(void) { return top[1]; }
long other(void) { return named(); }
C
cat >third.cpp <<'C'
extern const long *volatile top;
namespace gc {
template <class Word> Word peek(const Word *at) { return at[1]; }
}
extern "C" long third() { return gc::peek(top); }
C
COLORSTACK_FLAGS+=' --colorstack-reads-stack=named --colorstack-reads-stack=gc::peek'
$CC first.c second.c third.cpp -o main 2>warnings
test ! -s warnings
$RUN ./main
