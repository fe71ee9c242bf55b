# Flags from a configuration file, versions in assembler names, an object as data, and -flto with an included file.
echo 'int absent(void); int dead(void) { return absent(); } int main(void) {}' >dead.c
printf '# A comment\n-ffunction-sections\n' >flags.cfg
$CC --config ./flags.cfg dead.c -Wl,--gc-sections -o dead

echo 'int f(int *) __asm__("f@@V1"); int f(int *number) { return *number; }' >l.c && echo 'V1 {};' >versions
[[ -z $($CC -fPIC -shared l.c -Wl,--version-script=versions -o l.so 2>&1) ]]

echo 'int unused;' >data.c && $CC -c data.c
echo '__asm__(".section .rodata\nword: .incbin \"word.txt\"\n.byte 0\n.globl word\n.text");
    extern char word[], _binary_data_o_start[]; int printf(const char *, ...);
    int main(void) { printf("%s %.3s", word, _binary_data_o_start + 1); }' >p.c
for word in one two; do
    printf $word >word.txt
    $CC -flto p.c -Wl,-b,binary,data.o,-b,elf -o p
    [[ $($RUN ./p) == "$word ELF" ]]
done
echo ok
