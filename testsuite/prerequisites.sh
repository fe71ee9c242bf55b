# shellcheck shell=bash
# What the project's scripts need from Debian 12, and how they get it. Sourced from the top folder.

# install_packages NAME...: installs those that are missing.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "There is no apt-get here, so these Debian packages, or their like, are taken as installed: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || stop "there is no sudo; as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    # A broken source of other software must not stand in the way.
    "${as_root[@]}" apt-get update -q >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}" >&2
}

# Checks Rust, and installs what colorstack needs to build and run.
prepare_build() {
    local needed found
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    command -v cargo >/dev/null || PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    found=$(cargo --version 2>/dev/null | cut -d' ' -f2) || stop "cargo is missing; install Rust $needed or newer with rustup"
    printf '%s\n' "$needed" "$found" | sort -CV || stop "Rust $found is too old; install $needed or newer with rustup"
    install_packages build-essential clang-19 lld-19 llvm-19 llvm-19-dev libpolly-19-dev libffi-dev libzstd-dev \
        zlib1g-dev qemu-user libc6-dev-arm64-cross libgcc-12-dev-arm64-cross libstdc++-12-dev-arm64-cross
}

# cargo_for_llvm_22 SUBCOMMAND ARGUMENT...: against LLVM 22, in a build folder of their own.
cargo_for_llvm_22() {
    local target
    target=$(dirname "$(release_folder)")/llvm-22
    RUSTFLAGS="${RUSTFLAGS:-} --cfg colorstack_llvm=\"22\"" \
        cargo "$1" --release --locked --target-dir "$target" "${@:2}"
}

# build_for_llvm_22 FOLDER: puts the newer build where the commands look for it, in their own folder or in libexec.
build_for_llvm_22() {
    local version
    version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
    install_packages clang-22 lld-22 llvm-22 llvm-22-dev libpolly-22-dev
    cargo_for_llvm_22 build --package colorstack
    install -D -t "$1/colorstack-$version-llvm-22" \
        "$(dirname "$(release_folder)")"/llvm-22/release/colorstack-{analyze,instrument,verify,cc,cxx,ld}
}

# Prints the folder of the release build, wherever cargo is configured to put it.
release_folder() {
    echo "$(cargo metadata --no-deps --format-version 1 | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')/release"
}

# Keeps what the tests' links generate out of the user's own cache.
keep_cache_in_target() {
    XDG_CACHE_HOME=$(dirname "$(release_folder)")/cache
    export XDG_CACHE_HOME
}

stop() {
    echo "error: $1" >&2
    exit 2
}
