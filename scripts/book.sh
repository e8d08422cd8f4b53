#!/usr/bin/env bash
# Builds the manual, with the playground in it, as a static site in target/book.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

target=wasm32-unknown-unknown
built=$(realpath -m "${CARGO_TARGET_DIR:-target}")
site=$PWD/target/book
pages=$built/book-pages

missing=()
command -v mdbook >/dev/null || missing+=("mdbook: cargo install --locked mdbook")
if ! command -v cargo >/dev/null; then
  missing+=("cargo: install Rust from https://rustup.rs")
elif [[ ! -d $(rustc --print target-libdir --target $target) ]]; then
  missing+=("Rust's WebAssembly target: rustup target add $target")
fi
if ((${#missing[@]})); then
  echo "error: the site needs what is not installed; get it like this" >&2
  printf '  %s\n' "${missing[@]}" >&2
  exit 2
fi

cargo build --locked --package channel-playground --target $target --profile web
# This tool runs once, so it is not worth optimising.
CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo run --locked --package channel-bindgen --features tool \
  --target-dir "$built/bindgen" -- "$built/$target/web/channel_playground.wasm" "$built/bindgen/out"

rm -rf "$pages"
cp -R docs "$pages"
# The site has only the docs, so a link to another of the repository's files becomes that file's path.
perl -pi -e 's{\[([^]]*)\]\(\.\./([^)]*)\)}{index($1, $2) < 0 ? "$1 (`$2`)" : $1}ge' "$pages"/*.md
perl -pi -e 's{\[([^]]*)\]\(\.\./\.\./([^)]*)\)}{$1 (`$2`)}g' "$pages"/*/*.md
# Only the site has a playground to open. In the plain files, that link tells how to build it.
perl -pi -e 's{(\[[Oo]pen the playground\]\((\.\./)?playground)\.md#building-the-site}{$1/index.html}g' "$pages"/*.md "$pages"/*/*.md

playground=$pages/playground
assets=crates/report/assets
mkdir "$playground"
cp $assets/*.css $assets/*.js playground/site/playground.{css,js} playground/site/presets.js "$playground"
sed "/<!-- timeline.html -->/r $assets/timeline.html" playground/site/index.html >"$playground/index.html"
# A page that is opened as a file can neither fetch a module nor load a worker. So both are in a
# function, of whose text the page makes its worker.
{
  echo "function simulatorWorker() {"
  echo "const PACKED_MODULE = \"$(gzip -9 <"$built/bindgen/out/channel_playground_bg.wasm" | base64 | tr -d '\n')\";"
  cat "$built/bindgen/out/channel_playground.js" playground/site/worker.js
  echo "}"
} >"$playground/simulator.js"

MDBOOK_BOOK__SRC=$pages mdbook build --dest-dir "$site"
echo "Open $site/index.html, or $site/playground/index.html"
