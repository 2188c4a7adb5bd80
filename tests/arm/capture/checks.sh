# shellcheck shell=dash
# A camera from device-tree nodes, vspcam-capture and the machine's own GPIO controller.

FRAME_BYTES=$((96 * 32 * 2))
FPGA=/sys/module/fpga/parameters
DRIVER=/sys/bus/platform/drivers/vspcam-capture
TRACING=/sys/kernel/tracing

# write_board DESIGN
write_board() {
    local kind='kind = "uio"'
    [ "$1" != vdma ] || kind='kind = "vdma"\nslots = 3'
    sed -e 's/"relay"/"camera"/; s/"R0"/"AFE_SCLK"\nreset = "AFE_RESET"/' \
        -e 's/"R1"/"AFE_SDATA"/; s/"R2"/"AFE_SLOAD"/' \
        -e "s/^kind.*/$kind/; s|/dev/video0|afe-$1|; /^format/d" relay.toml >/tmp/camera.toml
}

# record DESIGN: starts vspcam, and waits for a frame.
record() {
    write_board "$1"
    : >/tmp/frames
    vspcam run --board /tmp/camera.toml --format raw --output - >/tmp/frames 2>/tmp/said &
    camera=$!
    trap 'cat /tmp/said; kill -9 $camera || true' EXIT
    wait_until has_frames 1
}

has_frames() {
    [ "$(wc -c </tmp/frames)" -ge $(($1 * FRAME_BYTES)) ]
}

# Each sample is one more than the last, and each frame starts higher than the one before.
frames_are_exact() {
    od -An -v -tu2 -w2 -N $(($1 * FRAME_BYTES)) /tmp/frames | awk -v samples=$((FRAME_BYTES / 2)) -v frames="$1" '
        { n = (NR - 1) % samples }
        n == 0 { if (NR > 1 && $1 <= first) wrong++; first = $1 }
        $1 != (first + n) % 4096 { wrong++ }
        END { exit wrong || NR != frames * samples }'
}

# fpga_says PARAMETER VALUE: once the logic has had time to see its registers.
fpga_says() {
    local seen=$(($(cat $FPGA/ticks) + 3))
    while [ "$(cat $FPGA/ticks)" -lt $seen ]; do sleep 0.1; done
    [ "$(cat "$FPGA/$1")" = "$2" ]
}

# trace EVENT...: records just these from now on.
trace() {
    echo "$@" >$TRACING/set_event
    : >$TRACING/trace
}

# to_driver bind|unbind DESIGN
to_driver() {
    basename /sys/bus/platform/devices/*".afe-$2" >"$DRIVER/$1"
}

nodes_load_the_driver_which_starts_the_clock() {
    load_drivers fpga
    fpga_says clocked N
    load_drivers afe-capture
    fpga_says clocked Y
    [ "$(cut -d @ -f 1 /sys/class/uio/*/name | sort | xargs)" = 'afe-capture afe-fixed afe-vdma' ]
    dmesg | grep 'afe-mistaken: .*vspcam,ring-size needs vspcam,enable-offset'
}

doctor_explains_nodes_that_no_driver_has_taken() {
    write_board mistaken
    vspcam doctor --board /tmp/camera.toml | grep 'kernel log for why vspcam-capture'
    write_board generic
    vspcam doctor --board /tmp/camera.toml | grep 'without CONFIG_UIO_PDRV_GENIRQ.*vspcam,frame-ring'
}

# The words that a chip on lines 1, 2 and 4 would have taken, from the kernel's record of the lines.
words_on_the_wires() {
    awk '/gpio_value: .* set / {
        line = $(NF - 2) % 8
        if (line == 1 && $NF && !level[1]) word = (2 * word + level[2]) % 65536
        if (line == 4 && $NF && !level[4]) printf "%04x\n", word
        if (line == 0) print "RESET " $NF
        level[line] = $NF
    }' $TRACING/trace
}

camera_with_gpio_lines() {
    write_board capture
    trace gpio_value
    vspcam run --board /tmp/camera.toml --set gain=200 &
    trap 'kill $! && wait $!' EXIT
    wait_for /dev/video0
    words_on_the_wires >/tmp/words
    # 20 dB is code 544 in register 1.
    xargs </tmp/words | grep 'RESET 0 RESET 1 .*1220'
    timeout 180 vspcam run --board relay.toml --output /tmp/frames --format raw --frames 3
    frames_are_exact 3

    sed 's/"camera"/"second"/' /tmp/camera.toml >/tmp/second.toml
    vspcam doctor --board /tmp/second.toml | grep 'RESET.* is busy: "vspcam" holds it'
}

engine_stops_after_kill_9() {
    record "$1"
    wait_until has_frames 5
    frames_are_exact 5
    fpga_says busy Y
    kill -9 "$camera"
    wait
    fpga_says busy N
}

engine_runs_until_its_last_user_has_gone() {
    record capture
    exec 3<"/dev/$(ls /sys/bus/platform/devices/*.afe-capture/uio)"
    kill -9 "$camera"
    wait
    fpga_says busy Y
    exec 3<&-
    fpga_says busy N
}

ring_is_synced_round_each_frame() {
    trace dma_sync_single_for_cpu dma_sync_single_for_device
    record capture
    for side in cpu device; do
        grep "for_$side: .*afe-capture dir=FROM_DEVICE .* size=$FRAME_BYTES" $TRACING/trace
    done
    cd $DRIVER/*.afe-capture || return
    echo 0x00fffff000000010 >sync_for_cpu
    if echo 0x00fffff000000020 >sync_for_cpu; then return 1; fi
}

camera_outlives_its_device() {
    to_driver unbind vdma
    to_driver unbind fixed
    record capture
    trace cma_release
    to_driver unbind capture
    grep 'count=4096' $TRACING/trace
    fpga_says clocked N
    wait_until grep 'has gone' /tmp/said
    frames=$(($(wc -c </tmp/frames) / FRAME_BYTES + 2))
    to_driver bind capture
    wait_until has_frames $frames
    frames_are_exact $frames
    to_driver unbind capture
}

engine_that_will_not_stop_keeps_its_memory() {
    to_driver bind vdma
    record vdma
    echo "$camera" >$FPGA/jammed
    # It is held while it waits for the reset, so it wakes with its registers taken away.
    kill "$camera"
    wait_until fpga_says reset_ignored Y
    trace cma_release
    to_driver unbind vdma
    # On a busy host it may have given up and gone before it could be held.
    kill -CONT "$camera" || true
    wait "$camera"
    dmesg | grep 'afe-vdma: the engine does not stop'
    if grep cma_release $TRACING/trace; then return 1; fi
    fpga_says clocked Y
}

mount -t tracefs trace $TRACING
check nodes_load_the_driver_which_starts_the_clock
check doctor_explains_nodes_that_no_driver_has_taken
check camera_with_gpio_lines
for design in capture vdma fixed; do
    check engine_stops_after_kill_9 $design
done
check engine_runs_until_its_last_user_has_gone
check ring_is_synced_round_each_frame
check camera_outlives_its_device
check engine_that_will_not_stop_keeps_its_memory
