#!/usr/bin/env bash
# Builds the source tarball in the folder $1 from a copy of the checkout, so that neither build
# products nor vendored crates touch it. With --vendor, the crates and their credits go in.
. "$(dirname "$0")/setup.sh"
# Figures with a palette keep the installed package small.
need_commands pngquant:pngquant
output="$(cd "$1" && pwd)"
stage="$(mktemp -d)"
trap 'rm -rf "$stage"' EXIT
mkdir "$stage/mfbm"
tar -C "$root" --exclude=./.git --exclude=./.build --exclude=./docs --exclude=./src/rust/target -cf - . |
    tar -C "$stage/mfbm" -xf -

if [ "${2:-}" = --vendor ]; then
    cargo vendor --quiet --locked --manifest-path "$root/src/rust/Cargo.toml" "$stage/vendor" >/dev/null
    Rscript "$root/tools/credit-crates.R" "$stage/vendor" "$stage/mfbm"
    tar -C "$stage" --owner=0 --group=0 -cJf "$stage/mfbm/src/rust/vendor.tar.xz" vendor
fi
cd "$output"
R CMD build "$stage/mfbm"
