//! The hardware's side of tests/board/testdma.c.

use std::fs::{self, File};
use std::sync::atomic::{AtomicU32, Ordering};

use memmap2::{MmapOptions, MmapRaw};

use super::Recorder;
use crate::harness::sh;

/// 24 samples in lines of 56 bytes make a frame that does not end on u-dma-buf's unit of 16.
pub const SIZE: (usize, usize) = (24, 10);
pub const STRIDE: usize = 56;
pub const MEMORY_BYTES: usize = 64 << 10;

const PAGE: usize = 4096;
const PARAMETERS: &str = "/sys/module/testdma/parameters";

pub struct DmaBoard {
    /// The page of registers, and then the memory.
    maps: [MmapRaw; 2],
    pub address: u64,
}

impl DmaBoard {
    /// Loads the module afresh, with its memory at `address` on the bus.
    pub fn new(address: u64) -> Self {
        let name = sh(&format!(
            "[ ! -d /sys/module/testdma ] || rmmod testdma
             modprobe testdma address={address}; ls /sys/devices/platform/testdma/uio"
        ));
        let device = File::options().read(true).write(true).open(format!("/dev/{}", name.trim()));
        let device = device.unwrap();
        let map = |(offset, length): (usize, usize)| {
            MmapOptions::new().offset(offset as u64).len(length).map_raw(&device).unwrap()
        };
        Self { maps: [(0, PAGE), (PAGE, MEMORY_BYTES)].map(map), address }
    }

    fn word(&self, map: usize, offset: usize) -> &AtomicU32 {
        assert!(offset % 4 == 0 && offset + 4 <= self.maps[map].len(), "{offset:#x} is outside");
        // SAFETY: it is aligned and inside the mapping, which is only ever used in whole words.
        unsafe { AtomicU32::from_ptr(self.maps[map].as_mut_ptr().add(offset).cast()) }
    }

    pub fn register(&self, offset: usize) -> &AtomicU32 {
        self.word(0, offset)
    }

    pub fn read(&self, offset: usize) -> u32 {
        self.register(offset).load(Ordering::SeqCst)
    }

    pub fn write(&self, offset: usize, value: u32) {
        self.register(offset).store(value, Ordering::SeqCst);
    }

    /// Puts picture `number` in memory, in lines that start `stride` bytes apart.
    pub fn draw(&self, number: u16, offset: usize, stride: usize) {
        for (y, line) in picture(number).chunks(SIZE.0).enumerate() {
            for (x, pair) in line.chunks(2).enumerate() {
                let word = u32::from(pair[0]) | u32::from(pair[1]) << 16;
                self.word(1, offset + y * stride + 4 * x).store(word, Ordering::SeqCst);
            }
        }
    }

    pub fn interrupt(&self) {
        self.set("interrupt", "1");
    }

    pub fn set(&self, parameter: &str, value: &str) {
        fs::write(format!("{PARAMETERS}/{parameter}"), value).unwrap();
    }

    pub fn get(&self, parameter: &str) -> String {
        fs::read_to_string(format!("{PARAMETERS}/{parameter}")).unwrap().trim().to_owned()
    }
}

fn picture(number: u16) -> Vec<u16> {
    (0..(SIZE.0 * SIZE.1) as u16).map(|n| (number + 13 * n) % 4096).collect()
}

impl Recorder {
    /// The numbers of the pictures so far, each of which must be exact.
    #[track_caller]
    pub fn pictures(&self) -> Vec<u16> {
        let frames = self.frames();
        frames.iter().for_each(|frame| assert_eq!(*frame, picture(frame[0])));
        frames.iter().map(|frame| frame[0]).collect()
    }

    #[track_caller]
    pub fn wait_for_picture(&mut self, number: u16) {
        self.wait_until("a picture", |recorder| recorder.pictures().last() == Some(&number));
    }

    /// Has `send` repeat a picture until the chip has settled and it comes through.
    #[track_caller]
    pub fn warm_up(&mut self, number: u16, mut send: impl FnMut(u16)) {
        self.wait_until("a first picture", |recorder| {
            let seen = recorder.pictures().last() == Some(&number);
            if !seen {
                send(number);
            }
            seen
        });
    }

    /// The pictures after the last that had this number.
    #[track_caller]
    pub fn pictures_after(&self, number: u16) -> Vec<u16> {
        self.pictures().rsplit(|&seen| seen == number).next().unwrap().to_vec()
    }
}
