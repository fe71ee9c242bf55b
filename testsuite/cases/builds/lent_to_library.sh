# A hardened library fills a local of a hardened program, and lends one of its own to the program's callback.
cat >library.c <<'C'
#include <string.h>
int fill(char *to, int (*first)(const char *)) {
    char own[16] = "k";
    strcpy(to, "o");
    return first(own);
}
C
cat >program.cpp <<'C'
#include <cstdio>
extern "C" int fill(char *, int (*)(const char *));
int main() {
    char text[16];
    int letter = fill(text, [](const char *lent) -> int { return *lent; });
    std::printf("%s%c\n", text, letter);
}
C
$CC -fPIC -shared library.c -o libfill.so
$CXX program.cpp -L. -lfill -Wl,-rpath,"$PWD" -o program
$RUN ./program
