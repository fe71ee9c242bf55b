# What --defsym puts in the place of a library's function need not behave like it.
echo 'int atoi(const char *), puts(const char *); char *kept; int keep(char *text) { kept = text; return 0; }
    __attribute__((noinline)) void later(void) { kept[0] = 111, kept[1] = 107; }
    int main(void) { char word[4] = "12"; atoi(word), later(); puts(word); }' >p.c
$CC -fno-builtin p.c -Wl,--defsym=atoi=keep -o p && $RUN ./p
