# shellcheck shell=bash
# Counts the instructions of the loops over pixels, under qemu-user in the cross-compiling chroot.

# shellcheck source=scripts/lib/cross.sh
. "$(dirname "${BASH_SOURCE[0]}")/cross.sh"

counted_armhf=/build/target/${rust_targets[armhf]}/debug/examples/work
counted_arm64=/build/target/${rust_targets[arm64]}/debug/examples/work
counted_machines=(
    "armhf=qemu-arm -cpu cortex-a9 $counted_armhf"
    "arm64=qemu-aarch64 -cpu cortex-a53 $counted_arm64"
    "armhf without NEON=qemu-arm -cpu cortex-a9,neon=off,vfp-d32=off $counted_armhf"
)

# build_counted TARGET [RUSTC-OPTION...]: only the loops are optimised, so the tests' build serves
# for the rest.
build_counted() {
    cross_run cargo rustc --quiet --locked --features internals --example work --target "$1" \
        -- -C opt-level=3 -C debug-assertions=off -C overflow-checks=off "${@:2}"
}

# tally_pixels [--check PAGE]
tally_pixels() {
    build_counted "${rust_targets[armhf]}"
    build_counted "${rust_targets[arm64]}"
    cross_run rustc -O --edition 2024 -o /build/tally benches/counts/tally.rs
    cross_run /build/tally pixels "$@" "${counted_machines[@]}"
}

# No test needs this compiler, so it is installed only now.
tally_riscv() {
    local target=riscv64gc-unknown-linux-gnu
    local work=/build/target/$target/debug/examples/work
    quietly "$cross_dir/riscv.log" cross_run sh -ec 'dpkg --add-architecture riscv64; apt-get update
        apt-get install --yes --no-install-recommends "$@"' - \
        gcc-riscv64-linux-gnu {libstd-rust-dev,libc6-dev}:riscv64
    build_counted $target -C target-cpu=spacemit-x60
    cross_run cp $work $work-vectors
    build_counted $target
    cross_run /build/tally pixels "RV64GC=qemu-riscv64 -cpu rv64 $work" \
        "with 256-bit vectors=qemu-riscv64 -cpu max,vlen=256 $work-vectors"
}

tally_sizes() {
    cross_run /build/tally sizes "${counted_machines[0]}"
}

# loop_of GNU-TRIPLE PROGRAM FUNCTION: from where the function's last backward branch leads to it.
loop_of() {
    cross_run "$1-objdump" --no-show-raw-insn --disassemble="$3" "$2" | awk -F '\t' '
        /^ *[0-9a-f]+:/ { sub(/^ */, "", $1); line[$1] = ++n; text[n] = $2 " " $3 }
        $2 ~ /^b\.?ne/ { split($3, to, " "); if (line[to[1] ":"]) { first = line[to[1] ":"]; last = n } }
        END { for (n = first; n < last; n++) print text[n] }'
}

# cycles_of LLVM-TRIPLE CPU: for each pixel of the loop on standard input, which makes 16.
cycles_of() {
    llvm-mca -mtriple="$1" -mcpu="$2" -mattr=+neon -iterations=100 | awk '/^Total Cycles/ { printf "%.1f", $3 / 1600 }'
}

estimate_cycles() {
    local loop a9 a53
    printf '%s\n' '| Estimated cycles a pixel | Cortex-A9, armhf | Cortex-A53, arm64 |' '|---|--:|--:|'
    for loop in Level_true Estimate Mix_Spread_true Yuyv_Colour_true; do
        a9=$(loop_of arm-linux-gnueabihf "$counted_armhf" "neon_$loop" | cycles_of thumbv7a cortex-a9)
        a53=$(loop_of aarch64-linux-gnu "$counted_arm64" "neon_$loop" | cycles_of aarch64 cortex-a53)
        echo "| \`${loop%%_*}\` | $a9 | $a53 |"
    done
}
