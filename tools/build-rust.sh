#!/bin/sh
# Run by make in src/: builds libmfbm.a there, for the Rust target in $1 if one is given.
# MFBM_BUILD_CACHE names a folder that keeps cargo's work from one build to the next.
set -e
. ../tools/check-rust.sh

scratch="$(pwd)/rust-build"
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch"
build="${MFBM_BUILD_CACHE:-$scratch/target}"
target="${1:-}"
library="$build/$target/release/libmfbm.a"

# Cargo rebuilds sources that have only been copied, and R copies them for every build and check.
sources="$(cargo --version && find rust -name target -prune -o -type f ! -name vendor.tar.xz -exec cksum {} + | sort)"
if [ -f "$library" ] && [ "$sources" = "$(cat "$library.sources" 2>/dev/null)" ]; then
    cp "$library" libmfbm.a
    exit
fi
rm -f "$library.sources"

set -- --release --locked --jobs 2 --package mfbm --manifest-path rust/Cargo.toml --target-dir "$build"

if [ -f rust/vendor.tar.xz ]; then
    # A release tarball carries its crates, and must leave the user's ~/.cargo alone.
    tar -xf rust/vendor.tar.xz -C "$scratch"
    CARGO_HOME="$scratch/home"
    export CARGO_HOME
    set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
        --config 'source.vendored.directory="rust-build/vendor"'
fi
if [ -n "$target" ]; then
    if [ ! -d "$(rustc --print target-libdir --target "$target")" ]; then
        echo "ERROR: Rust lacks the target $target. Run 'rustup target add $target', then try again." >&2
        exit 1
    fi
    # Rtools has no libgcc_eh, which rustc asks the linker for and never uses.
    : >"$scratch/libgcc_eh.a"
    LIBRARY_PATH="$LIBRARY_PATH;$scratch"
    export LIBRARY_PATH
    set -- "$@" --target "$target"
fi

cargo build "$@"
echo "$sources" >"$library.sources"
cp "$library" libmfbm.a
