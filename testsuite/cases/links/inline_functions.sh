# Files share one copy of each inline function and variable, whether a hardened or a plain one comes first.
cat >shared.h <<'C'
#include <cstdio>
#include <stdexcept>
#include <string>
inline int made = std::printf("made ");
inline thread_local std::string text = "t";
template <class T> struct Counter {
    virtual ~Counter() = default;
    __attribute__((noinline)) virtual int next(T *out) {
        static int count;
        if (++count == 3) throw std::range_error(text);
        return *out = count;
    }
};
C
for name in a b; do
    echo "#include \"shared.h\"
    int $name() { int n; text += \"$name\"; Counter<int>().next(&n); return n; }" >$name.cpp
done
echo '#include "shared.h"
    int a(), b();
    int main() { int n = a(); n += b(); try { Counter<int>().next(&n); } catch (std::exception &e) { printf("%d %s", n, e.what()); } }' >p.cpp
$CXX -g -c a.cpp p.cpp && clang++-19 --target=aarch64-linux-gnu -c b.cpp
for order in "a.o b.o p.o" "b.o p.o a.o"; do
    $CXX $order -o p 2>/dev/null
    [[ $($RUN ./p) == "made 3 tab" ]]
done
echo ok
