// The C++ library keeps, and hands back, pointers into the program's frames and its own.
#include <algorithm>
#include <any>
#include <charconv>
#include <condition_variable>
#include <filesystem>
#include <fstream>
#include <functional>
#include <future>
#include <iomanip>
#include <iostream>
#include <list>
#include <locale>
#include <map>
#include <memory_resource>
#include <random>
#include <regex>
#include <sstream>
#include <unordered_map>
#include <variant>
#include "common.h"

struct Collecting : std::streambuf {
    std::string text;
    std::streamsize xsputn(const char *from, std::streamsize count) override {
        text.append(from, count);
        return count;
    }
    int overflow(int byte) override { return text.push_back(char(byte)), byte; }
};

struct ByteByByte : std::streambuf {
    char window[8];
    int sum = 0;
    ByteByByte() { setp(window, window + sizeof window); }
    std::streamsize xsputn(const char *from, std::streamsize count) override {
        for (std::streamsize i = 0; i < count; i++) sum += from[i];
        return count;
    }
};

struct Commas : std::numpunct<char> {
    char do_thousands_sep() const override { return ','; }
    std::string do_grouping() const override { return "\3"; }
};

struct Category : std::error_category {
    const char *name() const noexcept override { return "own"; }
    std::string message(int code) const override { return "code " + std::to_string(code); }
};

struct Counting : std::pmr::memory_resource {
    int blocks = 0;
    void *do_allocate(size_t size, size_t) override { return blocks++, malloc(size); }
    void do_deallocate(void *block, size_t, size_t) override { free(block); }
    bool do_is_equal(const memory_resource &other) const noexcept override { return this == &other; }
};

static void streams() {
    Collecting collected;
    std::ostream out(&collected);
    out.imbue(std::locale(std::locale(), new Commas));
    out << 1234567 << ' ' << std::setw(8) << 2.5 << std::hex << 255 << std::endl;
    CHECK(collected.text == "1,234,567      2.5ff\n");
    ByteByByte summed;
    std::ostream(&summed) << 12;
    CHECK(summed.sum == '1' + '2');
    std::istringstream in("12 word\nrest");
    int number;
    std::string word, line;
    in >> number >> word >> std::ws;
    std::getline(in, line);
    CHECK(number == 12 && word == "word" && line == "rest");
    std::tm when{};
    std::istringstream("2020-02-03") >> std::get_time(&when, "%Y-%m-%d");
    CHECK(when.tm_mday == 3);
}

static void containers() {
    std::map<std::string, std::list<int>> lists;
    std::unordered_map<int, std::any> anything;
    std::mt19937 random(1);
    for (int i = 0; i < 100; i++) lists[std::to_string(random() % 7)].push_front(i), anything[i % 9] = i;
    for (auto &[name, list] : lists) list.sort();
    CHECK(lists.size() == 7 && std::any_cast<int>(anything[0]) == 99);
    char arena[256];
    Counting upstream;
    std::pmr::monotonic_buffer_resource resource(arena, sizeof arena, &upstream);
    std::pmr::vector<int> numbers(&resource);
    for (int i = 500; i--;) numbers.push_back(i);
    std::stable_sort(numbers.begin(), numbers.end());
    CHECK(numbers[7] == 7 && upstream.blocks > 0);
    std::variant<int, std::string> either = "text";
    size_t length = 0;
    std::function<void(const std::string &)> measure = [&](const std::string &text) { length = text.size(); };
    measure(std::get<1>(either));
    CHECK(length == 4);
}

static void text() {
    std::smatch found;
    std::string subject = "key=17";
    CHECK(std::regex_match(subject, found, std::regex("(\\w+)=(\\d+)")) && found[2] == "17");
    char digits[32];
    *std::to_chars(digits, digits + 31, 0.25).ptr = 0;
    CHECK(std::stod(digits) == 0.25);
    CHECK((std::filesystem::path("a/b") / "../c.txt").lexically_normal() == "a/c.txt");
    Category category;
    try {
        throw std::system_error(3, category, "it");
    } catch (const std::exception &error) {
        CHECK(std::string(error.what()) == "it: code 3");
    }
}

static void tasks() {
    int shared = 0;
    std::once_flag once;
    auto task = [&] {
        std::call_once(once, [&] { shared = 5; });
        char local[40];
        snprintf(local, sizeof local, "%d", shared);
        if (local[0] == '5') throw std::runtime_error(local);
    };
    auto first = std::async(std::launch::async, task), second = std::async(std::launch::deferred, task);
    for (auto *result : {&first, &second}) try {
            result->get();
            CHECK(false);
        } catch (const std::runtime_error &error) {
            CHECK(error.what()[0] == '5');
        }
}

int main() {
    streams();
    containers();
    text();
    tasks();
    puts("ok");
}
