# shellcheck shell=bash
# The recipe for a guest's disk: stock Debian, with nothing of vspcam in it.
# Any change to this file's code rebuilds the disks.
#
# $cache_dir/debian-N/ holds:
#   disk.img, vmlinuz   what QEMU boots
#   initramfs/          busybox, and the modules that reach the disk and the share
#   tree/               the disk's files, kept as the chroot that builds modules
#   recipe              the fingerprint of this file, written last

# shellcheck source=scripts/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

declare -A debian_suites=([12]=bookworm [13]=trixie)
image_tools=("${tree_tools[@]}" e2fsprogs)
guest_packages=(
    systemd systemd-sysv udev dbus kmod procps acl adduser busybox-static
    linux-image-amd64 linux-headers-amd64 dkms v4l2loopback-dkms
    v4l-utils ffmpeg fonts-dejavu-core gpiod strace
    gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good
)
boot_modules=(virtio_pci virtio_blk virtio_console crc32c_generic ext4 9pnet_virtio 9p)

image_dir() {
    echo "$cache_dir/debian-$1"
}

kernel_release() {
    basename "$1"/usr/lib/modules/*
}

# dkms_install TREE NAME VERSION: builds and installs /usr/src/NAME-VERSION.
dkms_install() {
    local tree=$1 name=$2 version=$3 release
    release=$(kernel_release "$tree")
    if can_mount; then
        in_tree "$tree" dkms install --force --no-depmod -k "$release" "$name/$version" || {
            cat "$tree/var/lib/dkms/$name/$version/build/make.log"
            return 1
        }
    else
        echo "DKMS needs /proc, which cannot be mounted here; building $name with make"
        in_tree "$tree" make -C "/lib/modules/$release/build" "M=/usr/src/$name-$version" modules &&
            as_root install -D -t "$tree/usr/lib/modules/$release/updates/dkms" \
                "$tree/usr/src/$name-$version/$name.ko"
    fi
}

# shellcheck disable=SC2016 # mmdebstrap gives its hooks the tree as $1
bootstrap_guest() {
    local suite=$1 tree=$2
    # The guest has an initramfs of its own, and DKMS is run afterwards.
    bootstrap_debian "$suite" "$tree" --architectures=amd64 --include="${guest_packages[*]}" \
        --dpkgopt='path-exclude=/usr/share/doc/*' \
        --dpkgopt='path-exclude=/usr/share/locale/*' \
        --dpkgopt='path-exclude=/usr/lib/modules/*/kernel/drivers/gpu/*' \
        --dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/gpu/*' \
        --dpkgopt='path-exclude=/usr/lib/modules/*/kernel/drivers/net/*' \
        --dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/net/*' \
        --setup-hook='mkdir -p "$1/etc/dkms" && touch "$1/etc/dkms/no-autoinstall"' \
        --essential-hook='chroot "$1" dpkg-divert --local --no-rename --add /usr/sbin/update-initramfs' \
        --essential-hook='ln -s /bin/true "$1/usr/sbin/update-initramfs"' \
        --customize-hook='rm "$1/etc/dkms/no-autoinstall" "$1/etc/dpkg/dpkg.cfg.d/99mmdebstrap"' \
        --customize-hook='echo guest >"$1/etc/hostname"'
}

install_v4l2loopback() {
    local tree=$1 source
    source=$(echo "$tree"/usr/src/v4l2loopback-*)
    dkms_install "$tree" v4l2loopback "${source##*/v4l2loopback-}" &&
        in_tree "$tree" depmod "$(kernel_release "$tree")"
}

# Copies the boot modules out, numbered in the order in which they load.
collect_initramfs() {
    local tree=$1 initramfs=$2 module number=10
    mkdir -p "$initramfs/modules"
    in_tree "$tree" cat /bin/busybox >"$initramfs/busybox"
    chmod +x "$initramfs/busybox"
    while read -r module; do
        cp "$tree$module" "$initramfs/modules/$((number++))-${module##*/}"
    done < <(in_tree "$tree" modprobe --show-depends -S "$(kernel_release "$tree")" -a "${boot_modules[@]}" |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
}

build_image_if_stale() {
    local debian=$1 dir recipe
    dir=$(image_dir "$debian")
    recipe=$(grep -Ev '^\s*(#|$)' "${BASH_SOURCE[0]}" | fingerprint)
    [[ -f $dir/recipe && $(<"$dir/recipe") == "$recipe" ]] && return
    say "Building the Debian $debian guest in $dir (once; a few minutes)"
    as_root rm -rf --one-file-system "$dir"
    mkdir "$dir"
    quietly "$dir/bootstrap.log" bootstrap_guest "${debian_suites[$debian]}" "$dir/tree"
    quietly "$dir/v4l2loopback.log" install_v4l2loopback "$dir/tree"
    # GStreamer's first run indexes its plugins, which is slow under emulation.
    quietly "$dir/gstreamer.log" in_tree "$dir/tree" gst-inspect-1.0 v4l2src
    collect_initramfs "$dir/tree" "$dir/initramfs"
    in_tree "$dir/tree" cat "/boot/vmlinuz-$(kernel_release "$dir/tree")" >"$dir/vmlinuz"
    truncate -s 6G "$dir/disk.img"
    quietly "$dir/disk.log" as_root mke2fs -q -t ext4 -O ^has_journal -d "$dir/tree" "$dir/disk.img"
    echo "$recipe" >"$dir/recipe"
}

# need_image 12|13
need_image() {
    [[ -v debian_suites[$1] ]] || die "there is no Debian '$1' guest; choose 12 or 13"
    [[ $(uname -m) == x86_64 ]] || die "the guest runs this machine's build, so it needs an x86-64 machine"
    need_packages "${image_tools[@]}"
    locked "debian-$1" build_image_if_stale "$1"
}
