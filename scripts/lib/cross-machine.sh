# shellcheck shell=bash
# QEMU's arm64 "virt" machine, on one of Debian's kernels as it is shipped.
#
# Each folder in tests/arm is a set of checks, and may hold:
#   checks.sh   what tests/arm/init runs, in a copy of the folder
#   *.dtso      nodes for the machine's device tree
#   *.c         modules, one a file, that stand in for hardware

# shellcheck source=scripts/lib/cross-ports.sh
. "$(dirname "${BASH_SOURCE[0]}")/cross-ports.sh"

qemu_arm64=(
    qemu-system-aarch64 -nodefaults -display none -nic none -no-reboot
    -accel 'tcg,thread=multi' -machine virt -cpu cortex-a53 -smp 2 -m 1024
)

# stage_machine SUITE: the programs, and the libraries and modules that they need, in ./root.
# It runs in the chroot.
stage_machine() {
    local kernel=/kernels/$1 built=/build/target modules
    modules=$(echo "$kernel"/usr/lib/modules/*-arm64)
    cp "$(find "$kernel" -type f -name 'vmlinuz*')" vmlinuz
    mkdir -p root/{bin,"lib/modules/${modules##*/}"}
    install -D -m 644 "$kernel"/usr/src/linux-headers-*-arm64/.config "root/boot/config-${modules##*/}"
    cp /kernels/trixie/usr/bin/busybox $built/aarch64-*/debug/examples/simboard root/bin
    cp $built/aarch64-*/debug/vspcam root/bin
    [[ ! -d root/checks/builds ]] || cp $built/armv7-*/debug/vspcam root/bin/vspcam-armhf
    cp --parents /lib/ld-linux-{aarch64.so.1,armhf.so.3} \
        /lib/{aarch64-linux-gnu,arm-linux-gnueabihf}/lib{c.so.6,m.so.6,gcc_s.so.1} root
    mv modules/* "root/lib/modules/${modules##*/}"
    cp "$modules"/kernel/drivers/{uio/uio.ko*,media/{mc,v4l2-core,common/videobuf2}/*} \
        "root/lib/modules/${modules##*/}"
    depmod --basedir root "${modules##*/}" 2>/dev/null
    (cd root && find . | cpio --quiet -o -H newc) >initramfs
}

# machine_modules SUITE MACHINE DIRECTORY [OBJECTS]: builds them, for the machine to load.
machine_modules() {
    build_module "$1" arm64 "${@:3}"
    cp "$cross_tree/build/modules/$1-arm64/$3"/*.ko "$cross_tree$2/modules"
}

# build_machine SUITE MACHINE SET...: all that QEMU needs, in the chroot's directory MACHINE.
build_machine() {
    local suite=$1 machine=$2 here=$cross_tree$2 set sources overlay
    mkdir -p "$here"/{modules,root/checks}
    cp "$checkout/tests/arm/init" "$here/root"
    machine_modules "$suite" "$machine" kernel
    cross_run "${qemu_arm64[@]}" -machine "dumpdtb=$machine/virt.dtb" 2>/dev/null
    # The dump is padded, and QEMU would pad it again to more than the kernel takes.
    dtc -q -I dtb -O dtb -o "$here"/{machine,virt}.dtb
    for set in "${@:3}"; do
        cp -r "$checkout/tests/arm/$set" "$here/root/checks"
        sources=$(find "$checkout/tests/arm/$set" -name '*.c' -printf '%f ')
        [[ ! $sources ]] || machine_modules "$suite" "$machine" "tests/arm/$set" "${sources//.c /.o }"
        [[ $set != builds ]] || machine_modules "$suite" "$machine" tests/board testboard.o
        [[ $set != ports ]] || build_port_drivers "$suite" "$here/modules"
    done
    while read -r overlay; do
        dtc -q -I dts -O dtb -o "$here/overlay.dtbo" "$overlay"
        fdtoverlay -i "$here/machine.dtb" -o "$here/machine.dtb" "$here/overlay.dtbo"
    done < <(find "$here/root/checks" -name '*.dtso' | sort)
    cross_run env --chdir="$machine" bash -ec "$(declare -f stage_machine); stage_machine $suite"
}

# boot_machine MACHINE: runs tests/arm/init, and prints the console.
boot_machine() {
    local options=(quiet panic=-1 mitigations=off cryptomgr.notests nowatchdog)
    # A deadlock then ends the run within minutes, and shows its stacks.
    options+=(sysctl.kernel.hung_task_panic=1)
    cross_run env --chdir="$1" timeout --foreground 1200 "${qemu_arm64[@]}" -serial stdio \
        -kernel vmlinuz -initrd initramfs -dtb machine.dtb \
        -append "${options[*]}" </dev/null |
        sed -u 's/\r//'
}
