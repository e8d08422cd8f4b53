#!/usr/bin/env bash
# Makes a builder image for the Dockerfile out of this machine's Rust, its C linker and the crates
# in Cargo.lock, for an engine that can pull no image. It needs Linux with glibc and gcc.
#
#   scripts/import-builder.sh NAME && BUILDER=NAME docker compose up
set -euo pipefail
name=${1:?usage: scripts/import-builder.sh NAME}
cd "$(dirname "${BASH_SOURCE[0]}")/.."

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
mkdir -p "$root"/{cargo,tmp,usr/{bin,lib,lib64}}
ln -s usr/bin usr/lib usr/lib64 "$root"

# Copies files to the same paths in the image.
take() {
  local file
  for file; do
    mkdir -p "$root$(realpath -s "$(dirname "$file")")"
    cp -RLn "$file" "$root$(realpath -s "$file")"
  done
}

sysroot=$(rustc --print sysroot)
gcc_libraries=$(dirname "$(gcc -print-libgcc-file-name)")
c_libraries=$(realpath "$(dirname "$(gcc -print-file-name=libc.a)")")
programs=("$sysroot"/bin/{cargo,rustc} /usr/bin/{cc,chmod,cp,ld,mkdir,rm} /bin/sh)
mapfile -t libraries < <(ldd "${programs[@]}" | grep -o '/[^ ]* (0x' | cut -d' ' -f1 | sort -u)

take "${programs[@]}" "$sysroot"/lib/{*.so*,rustlib/"$(rustc --print host-tuple)"}
for library in "${libraries[@]}"; do
  [[ $library == "$sysroot"/* ]] || take "$library"
done
take "$(gcc -print-prog-name=collect2)" "$(gcc -print-file-name=liblto_plugin.so)"
take "$(gcc -print-prog-name=lto-wrapper)" "$gcc_libraries"/{*.o,libgcc*}
take "$c_libraries"/{*crt*.o,lib{c,c_nonshared,dl,m,m-*,mvec,pthread,rt,util}.a,lib{c,m,mvec}.so*}

cargo vendor --locked --quiet "$root/cargo/vendor" >/dev/null
cat >"$root/cargo/config.toml" <<'TOML'
[source.crates-io]
replace-with = "vendored"

[source.vendored]
directory = "/cargo/vendor"
TOML

tar -C "$root" -c . |
  docker import --change "ENV PATH=$sysroot/bin:/usr/bin CARGO_HOME=/cargo" - "$name"
