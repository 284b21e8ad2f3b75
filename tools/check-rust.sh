#!/bin/sh
# Sourced from the package root or src/: finds cargo and stops unless Rust is new enough.
minimum_minor=80
PATH="$PATH:$HOME/.cargo/bin"
# On Windows, R's HOME is Documents, while rustup installs under the profile.
for folder in "${CARGO_HOME:-}" "${USERPROFILE:+$USERPROFILE/.cargo}"; do
    [ -z "$folder" ] || PATH="$PATH:$(cygpath -u "$folder" 2>/dev/null || printf %s "$folder")/bin"
done
export PATH

refuse() {
    echo "ERROR: mfbm needs Rust 1.$minimum_minor or later, but $1." >&2
    echo "Install it from https://rustup.rs, or run 'rustup update stable', then try again." >&2
    exit 1
}

for tool in cargo rustc; do
    command -v "$tool" >/dev/null 2>&1 || refuse "$tool is not on the PATH or in ~/.cargo/bin"
    version=$("$tool" --version) || refuse "'$tool --version' failed"
    echo "$version"
    minor=$(echo "$version" | sed -n 's/^[a-z]* 1\.\([0-9]*\).*/\1/p')
    [ "${minor:-$minimum_minor}" -ge "$minimum_minor" ] || refuse "found $version"
done
