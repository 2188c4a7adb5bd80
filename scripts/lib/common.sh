# shellcheck shell=bash
# What every script here shares: messages, root, and installing what is missing.
#
#   set -euo pipefail
#   # shellcheck source=scripts/lib/common.sh
#   . "$(dirname "$0")/lib/common.sh"

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck disable=SC2034 # for the scripts that source this file
target_dir=$(realpath -m "${CARGO_TARGET_DIR:-$checkout/target}")
# Debian trees and disks. They outlive a checkout, and several may share them.
cache_dir=${VSPCAM_CACHE:-/var/cache/vspcam-dev}
PATH=$PATH:/usr/sbin:/sbin:${CARGO_HOME:-$HOME/.cargo}/bin

say() {
    printf '==> %s\n' "$*" >&2
}

die() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo --preserve-env=http_proxy,https_proxy,no_proxy "$@"
    else
        die "'$1' needs root and there is no sudo; run this as root"
    fi
}

# quietly LOG COMMAND...: shows the command's output only if it fails.
quietly() {
    local log=$1
    shift
    "$@" >"$log" 2>&1 && return
    tail -n 40 "$log" >&2
    die "that step failed; its whole output is in $log"
}

make_cache_dir() {
    mkdir -p "$cache_dir" 2>/dev/null || as_root mkdir -p "$cache_dir"
    [[ -w $cache_dir ]] || as_root chown "$EUID" "$cache_dir"
}

# locked NAME COMMAND...: runs the command in a subshell, one at a time for each name.
locked() {
    make_cache_dir
    (
        flock 9
        "${@:2}"
    ) 9>>"$cache_dir/$1.lock"
}

# Prints a short hash of standard input.
fingerprint() {
    sha256sum | cut -c 1-16
}

missing_packages() {
    local package
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] ||
            echo "$package"
    done
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -q -y -o DPkg::Lock::Timeout=600 "$@" </dev/null
}

install_missing_packages() {
    local missing
    mapfile -t missing < <(missing_packages "$@")
    ((${#missing[@]})) || return 0
    say "Installing ${missing[*]}"
    # One broken third-party source fails the update, yet need not stop the install.
    apt_get update >"$cache_dir/apt-update.log" 2>&1 || tail -n 5 "$cache_dir/apt-update.log" >&2
    quietly "$cache_dir/apt.log" apt_get install --no-install-recommends "${missing[@]}"
}

# need_packages PACKAGE...: installs those that are missing; needs no root if none is.
need_packages() {
    command -v dpkg-query >/dev/null ||
        die "this script sets up Debian and Ubuntu only; it needs their packages $*"
    [[ -z $(missing_packages "$@") ]] || locked apt install_missing_packages "$@"
}

# What cargo needs: a linker, and libclang and the kernel's headers for the v4l crate.
need_build_tools() {
    command -v cargo >/dev/null || die "cargo is not on PATH; install Rust 1.85 or newer"
    need_packages ca-certificates gcc libc6-dev libclang-dev linux-libc-dev "$@"
}

# The Debian archive that this machine's apt uses. Prints nothing on Ubuntu.
debian_mirror() {
    # shellcheck disable=SC2016 # apt expands this
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

# What bootstrap_debian and in_tree need.
# shellcheck disable=SC2034 # for the scripts that source this file
tree_tools=(mmdebstrap debian-archive-keyring mount)

# bootstrap_debian SUITE DIRECTORY [MMDEBSTRAP-OPTION...]: a root-owned Debian tree,
# fetched the way this machine's apt fetches.
bootstrap_debian() {
    local suite=$1 tree=$2 mirror setting options=()
    shift 2
    mirror=$(debian_mirror)
    if [[ -z $mirror ]]; then
        locked apt apt_get update || true
        mirror=$(debian_mirror)
    fi
    while read -r setting; do
        options+=("--aptopt=$setting")
    done < <(apt-config dump | grep -E '^Acquire::(https?::|Check-)')
    as_root mmdebstrap --mode=root --variant=apt --aptopt='Acquire::Retries "3"' \
        --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
        "${options[@]}" "$@" "$suite" "$tree" ${mirror:+"$mirror"} </dev/null
}

# Containers often forbid mounts.
can_mount() {
    as_root unshare --mount true 2>/dev/null
}

# in_tree TREE COMMAND...: runs the command as root in a chroot with a clean
# environment. Where mounts are allowed it has a /proc, which goes when it ends.
in_tree() {
    local tree=$1
    local enter=(chroot "$tree" env -i PATH=/usr/sbin:/usr/bin HOME=/root LC_ALL=C.UTF-8 "${@:2}")
    if can_mount; then
        # shellcheck disable=SC2016 # the inner shell expands these
        as_root unshare --mount sh -c 'mount --rbind /proc "$0/proc" && exec "$@"' "$tree" "${enter[@]}"
    else
        as_root "${enter[@]}"
    fi
}
