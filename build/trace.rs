//! Runs each formula once on lanes that compute nothing, and instead write down a line of C.

use std::cell::RefCell;
use std::fmt;
use std::ops::{Add, BitAnd, Sub};

use crate::vector::formulas::{self, Visitor};
use crate::vector::lanes::{Formula, Lanes, MOST_KNOWN, Step};

thread_local!(static BODY: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

/// A C file that defines `vspcam_neon_loops`, and the irregular loops.
pub fn every_formula() -> String {
    let mut file = File::default();
    formulas::visit_all(&mut file);
    let prelude = concat!(include_str!("prelude.h"), include_str!("irregular.c"));
    let (functions, names) = (file.functions.join("\n"), file.names.join(",\n\t"));
    format!(
        "#define MOST_KNOWN {MOST_KNOWN}\n{prelude}\n{functions}\n\
         void (*const vspcam_neon_loops[])({PARAMETERS}) = {{\n\t{names}\n}};\n"
    )
}

const PARAMETERS: &str = "size_t steps, UNUSED const int16_t *const *reads, \
     int16_t *const *writes, const struct given *given";

#[derive(Default)]
struct File {
    names: Vec<String>,
    functions: Vec<String>,
}

impl Visitor for File {
    fn visit<F: Formula>(&mut self) {
        let path = std::any::type_name::<F>().split(['<', '>', ',', ' ']);
        let words = path.filter_map(|word| word.rsplit(':').next().filter(|it| !it.is_empty()));
        let name = format!("neon_{}", Vec::from_iter(words).join("_"));
        let mut step = Streams { read: vec![0; F::READS.len()], written: vec![0; F::WRITES.len()] };
        for run in (0..2).filter(|_| F::GATHERS > 0) {
            statement(format!("const int16_t *run{run} = line; PASS(run{run}, starts[{run}]);"));
        }
        F::step(&mut step);
        // A stream that a formula only looks at must move on too.
        for (at, (written, size)) in step.written.iter().zip(F::WRITES).enumerate() {
            let rest = size.checked_sub(*written).expect("a formula keeps to its WRITES");
            statement(format!("to{at} += {};", 8 * rest));
        }
        assert_eq!(step.read, F::READS, "{name}");

        let mut start = String::new();
        (0..F::READS.len())
            .for_each(|n| start += &format!("\tconst int16_t *from{n} = reads[{n}];\n"));
        (0..F::WRITES.len()).for_each(|n| start += &format!("\tint16_t *to{n} = writes[{n}];\n"));
        for n in 0..MOST_KNOWN {
            start += &format!("\tUNUSED int16x8_t known{n} = vdupq_n_s16(given->known[{n}]);\n");
        }
        let body = BODY.take().join("\n\t\t");
        self.functions.push(format!(
            "static void {name}({PARAMETERS})\n{{\n{start}\
             \tUNUSED struct pieces curve = load_pieces(given->curve);\n\
             \tUNUSED const int16_t *upcoming = given->upcoming, *line = given->line;\n\
             \tconst unsigned int *starts = given->starts;\n\n\
             \tfor (; steps; steps--, starts += 2, upcoming += 16) {{\n\t\t{body}\n\t}}\n}}\n"
        ));
        self.names.push(name);
    }
}

/// Adds a line to the loop, and gives its number.
fn statement(line: String) -> usize {
    BODY.with_borrow_mut(|body| {
        body.push(line);
        body.len()
    })
}

/// A vector in C.
#[derive(Clone, Copy)]
enum Value {
    /// The variable that this line of the loop defines.
    Variable(usize),
    Known(usize),
    Constant(i16),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(line) => write!(f, "v{line}"),
            Self::Known(which) => write!(f, "known{which}"),
            Self::Constant(value) => write!(f, "vdupq_n_s16({value})"),
        }
    }
}

fn define(kind: &str, expression: String) -> Value {
    let name = Value::Variable(BODY.with_borrow(Vec::len) + 1);
    statement(format!("UNUSED {kind} {name} = {expression};"));
    name
}

fn value(expression: String) -> Value {
    define("int16x8_t", expression)
}

/// The vectors of an expression that gives several.
fn values<const N: usize>(expression: String) -> [Value; N] {
    let all = define(&format!("int16x8x{N}_t"), expression);
    std::array::from_fn(|at| value(format!("{all}.val[{at}]")))
}

macro_rules! binary {
    ($($method:ident: $expression:literal),* $(,)?) => {$(
        fn $method(self, other: Self) -> Self {
            value(format!($expression, self, other))
        }
    )*};
}

impl Add for Value {
    type Output = Self;
    binary!(add: "vaddq_s16({}, {})");
}

impl Sub for Value {
    type Output = Self;
    binary!(sub: "vsubq_s16({}, {})");
}

impl BitAnd for Value {
    type Output = Self;
    binary!(bitand: "vandq_s16({}, {})");
}

impl Lanes for Value {
    binary! {
        saturating_add: "vqaddq_s16({}, {})",
        min: "vminq_s16({}, {})",
        max: "vmaxq_s16({}, {})",
        unsigned_min: "(int16x8_t)vminq_u16((uint16x8_t){}, (uint16x8_t){})",
        unsigned_saturating_sub: "(int16x8_t)vqsubq_u16((uint16x8_t){}, (uint16x8_t){})",
        distance: "vabdq_s16({}, {})",
        mean: "vhaddq_s16({}, {})",
        times: "vmulq_s16({}, {})",
    }

    fn splat(value: i16) -> Self {
        Self::Constant(value)
    }

    fn scale(self, other: Self) -> Self {
        match (self, other) {
            // A mono picture's chroma. The C compiler does not see through these intrinsics.
            (Self::Constant(0), _) => self,
            // On 32-bit ARM, this takes only half a register.
            (_, Self::Constant(factor)) => value(format!("vqrdmulhq_n_s16({self}, {factor})")),
            _ => value(format!("vqrdmulhq_s16({self}, {other})")),
        }
    }

    fn shift_left(self, bits: i16) -> Self {
        value(format!("vshlq_n_s16({self}, {bits})"))
    }

    fn shift_right(self, bits: i16) -> Self {
        value(format!("vshrq_n_s16({self}, {bits})"))
    }

    fn scale_two([a, b]: [Self; 2], [c, d]: [Self; 2]) -> Self {
        value(format!("scale_two({a}, {b}, {c}, {d})"))
    }

    fn split([a, b]: [Self; 2]) -> [Self; 2] {
        values(format!("vuzpq_s16({a}, {b})"))
    }

    fn weave([a, b]: [Self; 2]) -> [Self; 2] {
        values(format!("vzipq_s16({a}, {b})"))
    }

    fn from_bytes([first, second]: [Self; 2]) -> Self {
        value(format!("vsliq_n_s16({first}, {second}, 8)"))
    }

    fn bytes(self) -> [Self; 2] {
        [
            self & Self::Constant(255),
            value(format!("(int16x8_t)vshrq_n_u16((uint16x8_t){self}, 8)")),
        ]
    }
}

/// How many vectors of each stream the step has been through.
struct Streams {
    read: Vec<usize>,
    written: Vec<usize>,
}

impl Streams {
    fn pass_read(&mut self, stream: usize, vectors: usize) {
        self.read[stream] += vectors;
        statement(format!("PASS(from{stream}, {});", 8 * vectors));
    }

    fn pass_written(&mut self, stream: usize, vectors: usize) {
        self.written[stream] += vectors;
        statement(format!("PASS(to{stream}, {});", 8 * vectors));
    }
}

impl Step<Value> for Streams {
    fn read<const N: usize>(&mut self, stream: usize) -> [Value; N] {
        std::array::from_fn(|_| {
            let vector = value(format!("vld1q_s16(from{stream})"));
            self.pass_read(stream, 1);
            vector
        })
    }

    fn write<const N: usize>(&mut self, stream: usize, values: [Value; N]) {
        for vector in values {
            statement(format!("vst1q_s16(to{stream}, {vector});"));
            self.pass_written(stream, 1);
        }
    }

    fn read_woven<const N: usize>(&mut self, stream: usize) -> [Value; N] {
        let vectors = values(format!("vld{N}q_s16(from{stream})"));
        self.pass_read(stream, N);
        vectors
    }

    fn write_woven<const N: usize>(&mut self, stream: usize, values: [Value; N]) {
        if let [even, odd] = values[..] {
            // For `vst2`, GCC would gather the two on the stack.
            return self.write(stream, Value::weave([even, odd]));
        }
        let values = values.map(|vector| vector.to_string()).join(", ");
        statement(format!("vst{N}q_s16(to{stream}, ((int16x8x{N}_t){{ {{ {values} }} }}));"));
        self.pass_written(stream, N);
    }

    fn present<const N: usize>(&self, stream: usize) -> [Value; N] {
        std::array::from_fn(|at| value(format!("vld1q_s16(to{stream} + {})", 8 * at)))
    }

    fn gather(&self, on: usize) -> [Value; 2] {
        [0, 1].map(|which| value(format!("vld1q_s16(run{which} + {on})")))
    }

    fn known(&self, which: usize) -> Value {
        Value::Known(which)
    }

    fn bend(&self, [a, b]: [Value; 2]) -> [Value; 2] {
        values(format!("bend({a}, {b}, curve)"))
    }

    fn prefetch(&self) {
        statement("__builtin_prefetch(upcoming);".into());
    }
}
