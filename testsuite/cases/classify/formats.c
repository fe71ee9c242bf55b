// glibc takes no argument for a conversion that it does not know, so the later ones go to other pointers.
#include <stdio.h>

void well_formed(void) {
    int count; // expect: safe
    long read; // expect: safe
    printf("%zu %% %lc %Lf%n\n", (size_t)1, 'a', 1.0L, &count);
    scanf("%% %*s %ld", &read);
}

void two_lengths(void) {
    char tiny[1]; // expect: unsafe because variadic-argument
    int count;
    printf("%lzu%n\n", tiny, &count);
}

void newer_conversion(void) {
    char tiny[1]; // expect: unsafe because variadic-argument
    int count;
    printf("%b%n\n", tiny, &count);
}

// It takes two registers, and no float register.
void wide_for_float(__int128 wide) {
    int count; // expect: unsafe because variadic-argument
    printf("%f%n\n", wide, &count);
}
