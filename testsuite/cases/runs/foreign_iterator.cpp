// libstdc++ prints a complex through its own local stream, and hands a facet an iterator to it by value.
#include <complex>
#include <cstdio>
#include <locale>
#include <sstream>
struct stars : std::num_put<char> {
    iter_type do_put(iter_type out, std::ios_base &, char, double) const override { return *out++ = '*'; }
};
int main() {
    std::ostringstream text;
    text.imbue(std::locale(text.getloc(), new stars));
    text << std::complex<double>(1, 2);
    std::puts(text.str() == "(*,*)" ? "ok" : "no");
}
