# Any image with Rust 1.95 or later, a C linker and a static libc.
ARG BUILDER=rust:1.95-slim

FROM ${BUILDER} AS build
WORKDIR /source
COPY . .
# An explicit target keeps the static flag away from procedural macros, which cannot take it.
RUN RUSTFLAGS="-C target-feature=+crt-static -C strip=symbols" \
      cargo build --release --locked --target host-tuple \
 && mkdir -p /image/bin /image/tmp /image/results \
 && chmod 1777 /image/tmp /image/results \
 && for program in channel-hub channel-port station channel-lab; do \
      cp target/*/release/$program /image/bin/ || exit; \
    done \
 && rm -r target

FROM scratch
COPY --from=build /image/ /
ENV PATH=/bin
USER 65532:65532
CMD ["channel-hub", "--spawn"]
