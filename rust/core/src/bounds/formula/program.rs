//! Expressions, as straight-line programs.

use super::affine::Form;
use crate::simd::Isa;
use crate::sites::{CHUNK, Rows};

/// One step. Its operands are the numbers of earlier steps.
#[derive(Clone, Debug)]
pub enum Step {
    Input(usize),
    Constant(f64),
    /// One number for each demand point.
    Column(Vec<f64>),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    /// The second operand where the first is 1, and the third where it is 0.
    Where(usize, usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Negative,
    Abs,
    Square,
    Sqrt,
    Reciprocal,
    Exp,
    Log,
    Log1p,
    Sin,
    Cos,
    Tanh,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Undefined for a negative base. The exponent is a constant or a column.
    Power,
    Minimum,
    Maximum,
    Less,
    LessEqual,
}

impl Step {
    /// The step that NumPy knows by `name`.
    pub fn named(name: &str, operands: &[usize]) -> Option<Self> {
        Some(match *operands {
            [input] if name == "input" => Self::Input(input),
            [a] => Self::Unary(Unary::named(name)?, a),
            [a, b] => Self::Binary(Binary::named(name)?, a, b),
            [condition, a, b] if name == "where" => Self::Where(condition, a, b),
            _ => return None,
        })
    }
}

impl Unary {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "negative" => Self::Negative,
            "absolute" => Self::Abs,
            "square" => Self::Square,
            "sqrt" => Self::Sqrt,
            "reciprocal" => Self::Reciprocal,
            "exp" => Self::Exp,
            "log" => Self::Log,
            "log1p" => Self::Log1p,
            "sin" => Self::Sin,
            "cos" => Self::Cos,
            "tanh" => Self::Tanh,
            _ => return None,
        })
    }

    #[inline(always)]
    fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negative => -x,
            Self::Abs => x.abs(),
            Self::Square => x * x,
            Self::Sqrt => x.sqrt(),
            Self::Reciprocal => x.recip(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Log1p => x.ln_1p(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
        }
    }
}

impl Binary {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "add" => Self::Add,
            "subtract" => Self::Subtract,
            "multiply" => Self::Multiply,
            "divide" => Self::Divide,
            "power" => Self::Power,
            "minimum" => Self::Minimum,
            "maximum" => Self::Maximum,
            "less" => Self::Less,
            "less_equal" => Self::LessEqual,
            _ => return None,
        })
    }

    #[inline(always)]
    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power if a < 0.0 => f64::NAN,
            Self::Power => a.powf(b),
            Self::Minimum => a.min(b),
            Self::Maximum => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
        }
    }
}

/// An expression whose value is that of its last step.
#[derive(Clone, Debug)]
pub struct Program {
    steps: Vec<Step>,
}

impl Program {
    /// Checks that `steps` make sense for so many `inputs` and demand `points`.
    pub fn new(steps: Vec<Step>, inputs: usize, points: usize) -> Result<Self, String> {
        let fixed = |step: usize| matches!(steps[step], Step::Constant(_) | Step::Column(_));
        let sound = |(at, step): (usize, &Step)| match *step {
            Step::Input(input) => input < inputs,
            Step::Constant(_) => true,
            Step::Column(ref column) => column.len() == points && points > 0,
            Step::Unary(_, a) => a < at,
            Step::Binary(kind, a, b) => a.max(b) < at && (kind != Binary::Power || fixed(b)),
            Step::Where(condition, a, b) => condition.max(a).max(b) < at,
        };
        match steps.iter().enumerate().position(|step| !sound(step)) {
            Some(at) => Err(format!("step {at} of the formula is malformed")),
            None if steps.is_empty() => Err("the formula is empty".into()),
            None => Ok(Self { steps }),
        }
    }

    /// The number of steps.
    pub fn size(&self) -> usize {
        self.steps.len()
    }

    pub fn jumps(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step, Step::Binary(Binary::Less | Binary::LessEqual, ..)))
    }

    /// The values for `rows`, given one chunk of values an input. `registers` is working memory.
    pub fn evaluate<'a>(
        &self,
        inputs: &[[f64; CHUNK]],
        rows: &Rows,
        registers: &'a mut Vec<[f64; CHUNK]>,
    ) -> &'a [f64] {
        registers.resize(registers.len().max(self.steps.len()), [0.0; CHUNK]);
        let count = rows.len();
        for (at, step) in self.steps.iter().enumerate() {
            let (done, out) = registers.split_at_mut(at);
            let each = out[0].iter_mut().take(count).enumerate();
            match *step {
                Step::Input(input) => out[0] = inputs[input],
                Step::Constant(value) => out[0][..count].fill(value),
                Step::Column(ref column) => rows.gather(column, &mut out[0]),
                Step::Unary(kind, a) => each.for_each(|(i, out)| *out = kind.apply(done[a][i])),
                Step::Binary(kind, a, b) => {
                    each.for_each(|(i, out)| *out = kind.apply(done[a][i], done[b][i]));
                }
                Step::Where(condition, a, b) => each.for_each(|(i, out)| {
                    *out = match done[condition][i] {
                        0.0 => done[b][i],
                        1.0 => done[a][i],
                        _ => f64::NAN,
                    }
                }),
            }
        }
        &registers[self.steps.len() - 1][..count]
    }

    /// Encloses the values for `rows`. `inputs` holds, for each input in turn, one form for each
    /// vector of rows; so does the result. `registers` is working memory.
    #[inline(never)] // It is large, so it enters its instruction set by itself.
    pub fn enclose<'a, S: Isa, const K: usize>(
        &self,
        isa: S,
        inputs: &[Form<S, K>],
        rows: &Rows,
        registers: &'a mut Vec<Form<S, K>>,
    ) -> &'a [Form<S, K>] {
        isa.enter(
            #[inline(always)]
            || self.fill(isa, inputs, rows, registers),
        );
        &registers[registers.len() - rows.len().div_ceil(S::LANES)..]
    }

    #[inline(always)]
    fn fill<S: Isa, const K: usize>(
        &self,
        isa: S,
        inputs: &[Form<S, K>],
        rows: &Rows,
        registers: &mut Vec<Form<S, K>>,
    ) {
        let vectors = rows.len().div_ceil(S::LANES);
        let mut gathered = [0.0; CHUNK];
        registers.clear();
        registers.reserve(self.steps.len() * vectors);
        for step in &self.steps {
            if let Step::Column(column) = step {
                rows.gather(column, &mut gathered);
            }
            for v in 0..vectors {
                let of = |step: usize| &registers[step * vectors + v];
                let form = match *step {
                    Step::Input(input) => inputs[input * vectors + v],
                    Step::Constant(value) => Form::constant(isa.splat(value)),
                    Step::Column(_) => Form::constant(isa.load(&gathered, v * S::LANES)),
                    Step::Unary(kind, a) => of(a).unary(kind),
                    Step::Binary(kind, a, b) => of(a).binary(kind, of(b)),
                    Step::Where(condition, a, b) => of(condition).choose(of(a), of(b)),
                };
                registers.push(form);
            }
        }
    }
}
