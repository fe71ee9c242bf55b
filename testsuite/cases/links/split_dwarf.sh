# Split debug information describes each program's own code, and can be packed.
echo '#include <stdio.h>
int main(int count, char **words) { char greeting[8]; sprintf(greeting, "o%c", 106 + count); puts(greeting); }' >p.c
for mode in -fno-lto -flto; do
    rm -rf p*.dwo p_dwo
    $CC $mode -g -gsplit-dwarf -c p.c && $CC $mode -g -gsplit-dwarf p.o -o p
    llvm-dwp-19 -e p -o p.dwp
    llvm-dwarfdump-19 p.dwp | grep -q greeting
done
$RUN ./p
