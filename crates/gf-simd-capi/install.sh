#!/usr/bin/env bash
# Installs the built libraries, the header and the pkg-config file. Honours DESTDIR.
set -euo pipefail

if [[ $# -lt 1 || $# -gt 2 || $1 == -* ]]; then
    echo "usage: $0 PREFIX [BUILD_DIR]    (BUILD_DIR defaults to Cargo's target/release)" >&2
    exit 2
fi
here=$(cd "$(dirname "$0")" && pwd)
prefix=$1
[[ $prefix == /* ]] || prefix=$PWD/$prefix
workspace=$(cd "$here" && dirname "$(cargo locate-project --workspace --message-format plain)")
built=${2:-${CARGO_TARGET_DIR:-$workspace/target}/release}
if [[ ! -f $built/libgf_simd_capi.a ]]; then
    echo "error: no library in $built; run: cargo build --release -p gf-simd-capi" >&2
    exit 1
fi

root=${DESTDIR:-}$prefix
install -d "$root/include" "$root/lib/pkgconfig"
install -m 644 "$here/include/gf_simd.h" "$root/include"
for library in "$built"/libgf_simd_capi.{a,dylib}; do
    if [[ -f $library ]]; then install -m 644 "$library" "$root/lib"; fi
done
if [[ -f $built/libgf_simd_capi.so ]]; then
    install -m 644 "$built/libgf_simd_capi.so" "$root/lib/libgf_simd_capi.so.0"
    ln -sf libgf_simd_capi.so.0 "$root/lib/libgf_simd_capi.so"
fi
version=$(sed -n 's/^#define GF_SIMD_VERSION "\(.*\)"$/\1/p' "$here/include/gf_simd.h")
template=$(<"$here/gf-simd.pc.in")
template=${template/@VERSION@/"$version"}
printf '%s\n' "${template/@PREFIX@/"$prefix"}" >"$root/lib/pkgconfig/gf-simd.pc"
echo "installed gf-simd $version under $root"
