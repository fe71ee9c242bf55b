# A plain library lends text on its stack to a hardened callback, which returns a part of it inside a struct.
cat >view.h <<'C'
struct view { const char *text; unsigned long size; };
int show(struct view (*trim)(const char *, unsigned long));
C
cat >library.c <<'C'
#include "view.h"
#include <stdio.h>
int show(struct view (*trim)(const char *, unsigned long)) {
    char own[] = "  ok";
    struct view part = trim(own, 4);
    return printf("%.*s\n", (int)part.size, part.text) < 0;
}
C
cat >program.c <<'C'
#include "view.h"
static struct view trim(const char *text, unsigned long size) {
    while (size && *text == ' ') text++, size--;
    return (struct view){text, size};
}
int main(void) { return show(trim); }
C
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld -fPIC -shared library.c -o libshow.so
$CC program.c -L. -lshow -Wl,-rpath,"$PWD" -o program
$RUN ./program
