# Assembly reads its files when the source is compiled: from that folder, the search path, a macro or another file.
mkdir -p lib/inc lib/sub
printf a >lib/near.txt && printf b >lib/inc/found.txt && printf c >above.txt && printf d >absolute.txt
printf e >lib/by_macro.txt && printf f >lib/nested.txt && printf g >lib/inline.txt && printf wrong >near.txt
echo '.incbin "nested.txt"' >lib/sub/more.s
cat >lib/w.c <<C
__asm__(".macro embed name\n.incbin \"\\\\name\\\\().txt\"\n.endm\n.pushsection .rodata\n.globl word\nword:\n"
        ".incbin \"near.txt\"\n.INCBIN \"found.txt\"\n.incbin \"../above.txt\"\n.incbin \"$PWD/absolute.txt\"\n"
        "embed by_macro\n.include \"more.s\"\n.byte 0\n.popsection");
const char *more(void) {
    const char *text;
    __asm__("adr %0, 1f; b 2f; 1: .incbin \"inline.txt\"; .byte 0; .balign 4; 2:" : "=r"(text));
    return text;
}
C
echo 'int printf(const char *, ...); extern char word[], *more(void); int main(void) { printf("%s%s", word, more()); }' >p.c
(cd lib && $CC -Iinc -Wa,-Isub -x c -c - -o ../w.o <w.c)
printf changed >lib/near.txt
(cd lib && $CC -Iinc -Wa,-Isub -c w.c -o ../later.o)
rm -r lib above.txt absolute.txt
$CC p.c w.o -o p && $CC p.c later.o -o later
[[ $($RUN ./p) == abcdefg && $($RUN ./later) == changedbcdefg ]] && echo ok
