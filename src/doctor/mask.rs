//! Whether the pixels that the board file calls masked are the dark ones.

use std::ops::Range;

use super::survey::Survey;
use super::{Finding, median};
use crate::frame::Rect;

const TOPIC: &str = "masked pixels";

/// The median of each column, or of each row, through the masked area.
struct Profile {
    axis: &'static str,
    keys: [&'static str; 2],
    levels: Vec<f64>,
    masked: Range<usize>,
}

pub fn finding(survey: &Survey) -> Finding {
    let layout = &survey.layout;
    let (Some(area), Some(trial)) = (layout.black, survey.trials.last()) else {
        return Finding::undecided(TOPIC, "the board file gives no sensor.black");
    };
    let profiles = profiles(survey, area);
    // Blanked pixels read zero, below black.
    let is_blank = |level: f64| survey.clamped && level == 0.0;
    let levels = profiles.iter().flat_map(|profile| &profile.levels).copied();
    let darkest = levels.clone().filter(|&level| !is_blank(level)).fold(f64::INFINITY, f64::min);
    // Dummy pixels, which gather no dark current, may lie a little below masked ones.
    let chance = 10.0 * trial.noise() / (area.width.min(area.height) as f64).sqrt();
    let margin = f64::from(layout.full_scale()) / 100.0 + chance;
    let is_black = |level: f64| !is_blank(level) && level <= darkest + margin;

    for Profile { axis, keys: [start, extent], levels, masked } in &profiles {
        let wrong = levels[masked.clone()].iter().filter(|&&level| !is_black(level)).count();
        if 20 * wrong <= masked.len() || levels.iter().all(|&level| !is_black(level)) {
            continue;
        }
        let dark = longest_run(levels, is_black);
        return Finding::fault(
            TOPIC,
            format!(
                "{wrong} of the {} {axis} of sensor.black are not black; {axis} {} to {} are",
                masked.len(),
                dark.start,
                dark.end - 1
            ),
            format!(
                "keep sensor.black within {start} = {}, {extent} = {}, and check sensor.active \
                 and capture.latency",
                dark.start,
                dark.len()
            ),
        );
    }
    // A line sensor's hot pixels make a few bright columns even in the dark.
    let is_lit = |Profile { levels, .. }: &Profile| {
        10 * levels.iter().filter(|&&level| level > darkest + 2.0 * margin).count() > levels.len()
    };
    if !profiles.iter().any(is_lit) {
        return Finding::undecided(TOPIC, "the picture is no brighter than they are; light it");
    }
    Finding::fine(TOPIC, "dark while the picture is lit")
}

fn profiles(survey: &Survey, area: Rect) -> [Profile; 2] {
    let layout = &survey.layout;
    let level = |line: Rect| {
        median(&mut layout.rows(&survey.raised, line).flatten().copied().collect::<Vec<_>>())
    };
    let columns = (0..layout.size.width).map(|x| level(Rect { x, width: 1, ..area }));
    let rows = (0..layout.size.height).map(|y| level(Rect { y, height: 1, ..area }));
    [
        Profile {
            axis: "columns",
            keys: ["x", "width"],
            levels: columns.collect(),
            masked: area.columns(),
        },
        Profile {
            axis: "rows",
            keys: ["y", "height"],
            levels: rows.collect(),
            masked: area.rows(),
        },
    ]
}

fn longest_run(levels: &[f64], wanted: impl Fn(f64) -> bool) -> Range<usize> {
    let (mut longest, mut start) = (0..0, 0);
    for (index, &level) in levels.iter().enumerate() {
        if !wanted(level) {
            start = index + 1;
        } else if index + 1 - start > longest.len() {
            longest = start..index + 1;
        }
    }
    longest
}
