// Library functions whose output is bounded by a constant string or format.
// cflags: -fno-builtin
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

long texts(int number, const char *name) {
    char copied[6];       // expect: safe
    char no_room[5];      // expect: unsafe
    char decimal[12];     // expect: safe
    char no_sign[11];     // expect: unsafe
    char cut[8];          // expect: safe
    char only_padded[8];  // expect: unsafe
    char scanned[8];      // expect: guarded
    char *end;            // expect: safe pointer-safe
    strcpy(copied, "hello");
    strcpy(no_room, "hello");
    sprintf(decimal, "%d", number);
    sprintf(no_sign, "%d", number);
    sprintf(cut, "<%.5s>", name);
    sprintf(only_padded, "<%5s>", name);
    return strtol(scanned, &end, 10) + *end;
}

void addresses_as_text(char *text) {
    int logged;   // expect: safe
    int recorded; // expect: unsafe because address-as-integer
    printf("%p", (void *)&logged);
    sprintf(text, "%p", (void *)&recorded);
}
