# shellcheck shell=bash
# Debian's ARM kernels in the cross-compiling chroot: modules for them, and a
# machine that boots one. Their packages are unpacked in /kernels/SUITE and not
# installed, as they would bring a boot loader's worth of ARM programs along.

# shellcheck source=scripts/lib/cross.sh
. "$(dirname "${BASH_SOURCE[0]}")/cross.sh"

# Debian's name for each architecture's kernel, and what kbuild needs to know of it.
declare -A flavours=([arm64]=arm64 [armhf]=armmp)
declare -A kernel_arches=([arm64]=arm64 [armhf]=arm)
declare -A toolchains=([arm64]=aarch64-linux-gnu- [armhf]=arm-linux-gnueabihf-)

# depends_on SUITE PACKAGE PREFIX: the package's dependencies whose names start so.
depends_on() {
    cross_run apt-cache --target-release "$1" --no-all-versions show "$2" |
        sed -n 's/^Depends: //p' | grep -o "$3[^ ,:]*" | grep -v -- -unsigned
}

# unpack SUITE PACKAGE...
unpack() {
    # shellcheck disable=SC2016 # the inner shell expands these
    cross_run sh -ec 'mkdir -p "/kernels/$0" && cd "/kernels/$0"
        apt-get download --target-release "$0" -o APT::Sandbox::User=root "$@"
        for package in *.deb; do dpkg-deb --extract "$package" . && rm "$package"; done' "$@"
}

unpack_headers() {
    local suite=$1 arch=$2 headers
    headers=$(depends_on "$suite" "linux-headers-${flavours[$arch]}:$arch" linux-headers-):$arch &&
        unpack "$suite" "$headers" "$(depends_on "$suite" "$headers" linux-headers-)" \
            "$(depends_on "$suite" "$headers" linux-kbuild-)" &&
        # The makefiles name each other by their installed paths.
        cross_run sh -c "ln -sfn -t /usr/src /kernels/$suite/usr/src/*"
}

unpack_kernels() {
    sed -n '1{s/ trixie / trixie-backports /p}' "$cross_tree/etc/apt/sources.list" |
        as_root tee "$cross_tree/etc/apt/sources.list.d/backports.list" &&
        cross_run apt-get update --error-on=any &&
        unpack_headers trixie arm64 &&
        unpack_headers trixie armhf &&
        unpack_headers trixie-backports arm64 &&
        unpack trixie "linux-image-$(arm_release trixie arm64):arm64" busybox-static:arm64
}

need_arm_kernels() {
    [[ -f $cross_dir/has-kernels ]] && return
    say "Fetching Debian's ARM kernels"
    as_root rm -rf "$cross_tree/kernels"
    quietly "$cross_dir/kernels.log" unpack_kernels
    touch "$cross_dir/has-kernels"
}

# arm_release SUITE ARCH
arm_release() {
    basename "$cross_tree/kernels/$1"/usr/src/linux-headers-*-"${flavours[$2]}" | sed 's/^linux-headers-//'
}

# build_module SUITE ARCH DIRECTORY [OBJECT]: in /build/modules/SUITE-ARCH/DIRECTORY.
# A warning fails it. Name the object if the directory has no makefile.
build_module() {
    local suite=$1 arch=$2 directory=$3 object=${4-} copy=/build/modules/$1-$2/$3
    cross_run mkdir -p "$copy"
    as_root rsync --recursive --checksum --include={'*.[ch]',Makefile} --exclude='*' \
        "$checkout/$directory/" "$cross_tree$copy"
    [[ ! $object ]] || cross_run sh -c "echo 'obj-m := $object' >$copy/Makefile"
    cross_run make --silent --jobs "$(nproc)" -C "/usr/src/linux-headers-$(arm_release "$suite" "$arch")" \
        "ARCH=${kernel_arches[$arch]}" "CROSS_COMPILE=${toolchains[$arch]}" KCFLAGS=-Werror "M=$copy" modules
}

# Prints an initramfs with the ARM builds, and the libraries and modules that they need.
# It runs in the chroot.
make_arm_initramfs() {
    local release=$1 root=/build/initramfs built=/build/target
    rm -rf $root
    mkdir -p $root/{bin,boards,"lib/modules/$release"}
    cp tests/arm/init $root
    cp tests/arm/*.toml $root/boards
    cp /kernels/trixie/usr/bin/busybox $built/aarch64-*/debug/examples/simboard $root/bin
    cp $built/aarch64-*/debug/vspcam $root/bin/vspcam-arm64
    cp $built/armv7-*/debug/vspcam $root/bin/vspcam-armhf
    cp --parents /lib/ld-linux-{aarch64.so.1,armhf.so.3} \
        /lib/{aarch64-linux-gnu,arm-linux-gnueabihf}/lib{c.so.6,m.so.6,gcc_s.so.1} $root
    cp /build/modules/trixie-arm64/{kernel,tests/board}/*.ko \
        /kernels/trixie/usr/lib/modules/*/kernel/drivers/{uio/uio,media/{mc/mc,v4l2-core/videodev,common/videobuf2/*}}.ko* \
        "$root/lib/modules/$release"
    depmod --basedir $root "$release" 2>/dev/null
    (cd $root && find . | cpio --quiet -o -H newc)
}

# Boots Debian 13's arm64 kernel into tests/arm/init, and prints its console.
boot_arm_machine() {
    local release
    release=$(arm_release trixie arm64)
    cross_run bash -ec "$(declare -f make_arm_initramfs); make_arm_initramfs $release >/build/initramfs.cpio"
    cross_run timeout --foreground 1200 qemu-system-aarch64 -nodefaults -display none -nic none -no-reboot \
        -accel tcg,thread=multi -machine virt -cpu cortex-a53 -smp 2 -m 1024 -serial stdio \
        -kernel "/kernels/trixie/boot/vmlinuz-$release" -initrd /build/initramfs.cpio \
        -append 'quiet panic=-1 mitigations=off cryptomgr.notests nowatchdog' </dev/null | tr -d '\r'
}
