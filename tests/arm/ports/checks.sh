# shellcheck shell=dash
# Linux's own drivers for three camera ports, bound to vspcam-sensor. Each port is 64x32.

PORTS=/sys/kernel/debug/testports
FRAMES="chip = 'vsp2262'"
FIELDS="chip = 'vsp2265'
readout = 'frame'
map = { word = 'A5-A0 D9-D0', max_clock_hz = 10000000 }"

node_of() {
    echo "/dev/$(basename /sys/bus/platform/devices/*."$1"/video4linux/video*)"
}

# write_board PORT AFE HEIGHT [CAPTURE-KEYS]
write_board() {
    cat >/tmp/port.toml <<END
name = 'port'
[afe]
$2
clock = { chip = '9030000.pl061', line = 1 }
data = { chip = '9030000.pl061', line = 2 }
latch = { chip = '9030000.pl061', line = 4 }
[sensor]
width = 64
height = $3
cfa = 'rggb'
fps = 10
max_exposure = 600
[capture]
kind = 'v4l2'
device = '$(node_of "$1")'
${4-}
END
}

# record PROGRAM: three frames into /tmp/port.raw, in the background.
record() {
    rm -f /tmp/port.raw
    timeout 180 "$1" --verbose run --board /tmp/port.toml --output /tmp/port.raw --format raw \
        --frames 3 2>/tmp/said &
    recorder=$!
    trap 'cat /tmp/said; has_ended || kill $recorder; wait' EXIT
}

# send PORT FILE: fails unless the port is capturing.
send() {
    dd if="$2" of="$PORTS/$1" bs=4096 2>/dev/null
}

has_ended() {
    ! kill -0 "$recorder" 2>/dev/null
}

sent_or_ended() {
    send "$@" || has_ended
}

# keep_sending PORT FILE...: in turn, until the recording has ended well.
keep_sending() {
    local port=$1
    shift
    set +x
    until has_ended; do
        for transfer; do
            wait_until sent_or_ended "$port" "$transfer"
            sleep 0.1
        done
    done
    set -x
    wait "$recorder"
}

recorded_thrice() {
    cat "$1" "$1" "$1" | cmp - /tmp/port.raw
}

# register OFFSET: in hexadecimal.
register() {
    dd if=$PORTS/registers bs=4 skip=$(($1 / 4)) count=1 2>/dev/null | od -An -tx4 | tr -d ' '
}

# captures PROGRAM PORT FORMAT [CAPTURE-KEYS]
captures() {
    write_board "$2" "$FRAMES" 32 "${4-}"
    record "$1"
    keep_sending "$2" picture
    grep "gives $3 in" /tmp/said
    recorded_thrice picture
}

isc_leaves_the_codes_alone() {
    echo 3 3<"$(node_of isc)" >$PORTS/unbalance
    write_board isc "$FRAMES" 32
    record vspcam
    wait_until sent_or_ended isc picture
    # The histogram that feeds white balance is off, the offsets are 0, and the gains 512/512.
    [ "$(register 0x33d4)" = 00000000 ]
    [ "$(register 0x3060) $(register 0x3064)" = '00000000 00000000' ]
    [ "$(register 0x3068) $(register 0x306c)" = '02000200 02000200' ]
    keep_sending isc picture
}

pairs_fields_by_their_bit() {
    write_board "$1" "$FIELDS" 64 'field_bit = 11'
    record vspcam
    keep_sending "$1" later-marked earlier
    recorded_thrice woven
}

# Which of the two the stream begins on is chance.
warns_of_unlabelled_fields() {
    write_board "$1" "$FIELDS" 64
    record vspcam
    keep_sending "$1" earlier later
    grep 'does not say which field is which' /tmp/said
    recorded_thrice woven || recorded_thrice swapped
}

# refuses PORT HEIGHT WORDS
refuses() {
    write_board "$1" "$FRAMES" "$2"
    if timeout 180 vspcam run --board /tmp/port.toml --output /dev/null 2>/tmp/said; then return 1; fi
    cat /tmp/said
    grep -F "$3" /tmp/said
}

binds() {
    # Linux's ISC driver asks to be suspended and then prepares its clock, which can deadlock.
    echo on >/sys/bus/platform/devices/61003000.isc/power/control
    # The sensors come first, as the ISC cannot cope with that unless they wait for its clock.
    load_drivers csi0-sensor test-ports csi0 isc dcmi
    wait_until test -d /sys/bus/platform/devices/61003000.isc/video4linux
    dmesg | grep 'mistaken-sensor.*bus-code is "RG12"'
}

# bytes OCTAL COUNT
bytes() {
    tr '\0' "\\$1" </dev/zero | head -c "$2"
}

# Twelve-bit codes that do not repeat.
seq 9999 | head -c 4096 | tr '0-9\n' '\001-\013' >picture
bytes 001 4096 >earlier
bytes 002 4096 >later
# Bit 11 of each sample is high.
seq 2048 | sed 's/.*/x/' | tr 'x\n' '\002\012' >later-marked
{ bytes 001 128 && bytes 002 128; } >rows
# shellcheck disable=SC2046 # a word for each pair of rows
cat $(seq 32 | sed 's/.*/rows/') >woven
{ tail -c +129 woven && bytes 001 128; } >swapped

check binds
check captures vspcam csi0 BA12
check captures vspcam csi1 GB12 "format = 'RG12'"
check captures vspcam isc RG12
check captures vspcam dcmi BG12
check isc_leaves_the_codes_alone
check warns_of_unlabelled_fields csi0
check pairs_fields_by_their_bit csi0
check pairs_fields_by_their_bit dcmi
check refuses csi0 48 "needs 64x48, and the device tree's sensor sends 64x32"
check refuses csi2 32 'the sensor sends 64x32 with the bus code 0x2013 (Y12)'
check refuses dcmi 48 'asked for 64x48, it gives 64x32'
# The set "builds" brings it.
[ ! -e /bin/vspcam-armhf ] || check captures vspcam-armhf csi0 BA12
