//! Vectors of `f64` with operators, for an instruction set that is chosen at run time.
//!
//! A kernel is an `#[inline(always)]` function generic over [`Isa`], entered through
//! [`vectorized!`]. All that it calls with [`Lanes`] must be inlined too, or the compiler cannot
//! use the instruction set there. That is why kernels have loops where closures would do.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use pulp::{Arch, Scalar, Simd, bytemuck};

/// The most lanes of any instruction set. Arrays are padded to a multiple of it.
pub const WIDEST: usize = 8;

/// `len`, rounded up to whole vectors.
pub fn padded(len: usize) -> usize {
    len.next_multiple_of(WIDEST)
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Level(pub(crate) Arch);

impl Level {
    /// The widest one.
    pub fn best() -> Self {
        Self(Arch::new())
    }

    /// All of them, the scalar one first.
    pub fn available() -> Vec<Self> {
        let mut levels = vec![Self(Arch::Scalar)];
        #[cfg(target_arch = "x86_64")]
        {
            levels.extend(pulp::x86::V3::try_new().map(|isa| Self(Arch::V3(isa))));
            levels.extend(pulp::x86::V4::try_new().map(|isa| Self(Arch::V4(isa))));
        }
        #[cfg(target_arch = "aarch64")]
        levels.extend(pulp::aarch64::Neon::try_new().map(|isa| Self(Arch::Neon(isa))));
        levels
    }

    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => "neon",
            _ => "scalar",
        }
    }
}

/// Evaluates `$body` with `$isa` bound to the instruction set of `$level`, compiled for that set.
macro_rules! vectorized {
    ($level:expr, |$isa:ident| $body:expr) => {
        match $level.0 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($isa) => $crate::simd::Isa::enter(
                $isa,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($isa) => $crate::simd::Isa::enter(
                $isa,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($isa) => $crate::simd::Isa::enter(
                $isa,
                #[inline(always)]
                || $body,
            ),
            _ => {
                let $isa = pulp::Scalar;
                $body
            }
        }
    };
}
pub(crate) use vectorized;

/// What kernels need beyond `pulp`'s portable operations.
pub trait Isa: Simd {
    const LANES: usize = Self::F64_LANES;

    /// Runs `kernel`, compiled for this instruction set. Asking for `FnOnce` matters: any other
    /// closure is called through a shim that is not inlined, and then neither is one instruction.
    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.vectorize(kernel)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Lanes<Self> {
        Lanes(self, self.splat_f64s(value))
    }

    /// The vector that starts at `values[at]`.
    #[inline(always)]
    fn load(self, values: &[f64], at: usize) -> Lanes<Self> {
        let bytes = bytemuck::cast_slice(&values[at..at + Self::LANES]);
        Lanes(self, bytemuck::pod_read_unaligned(bytes))
    }

    /// True in the first `count` lanes.
    #[inline(always)]
    fn first(self, count: usize) -> Mask<Self> {
        self.load(&[0., 1., 2., 3., 4., 5., 6., 7.], 0).lt(self.splat(count as f64))
    }

    /// The `chosen` ones of `values` in the first lanes, and finite numbers in the others.
    #[inline(always)]
    fn compress(chosen: Mask<Self>, values: Lanes<Self>) -> Lanes<Self> {
        let (mut all, mut packed, mut count) = ([0.0; WIDEST], [0.0; WIDEST], 0);
        let bits = Self::bits(chosen);
        values.store(&mut all, 0);
        for lane in 0..Self::LANES {
            packed[count] = all[lane];
            count += (bits >> lane & 1) as usize;
        }
        values.0.load(&packed, 0)
    }

    /// √q and 1/√q for q > 0, each within 8 units of rounding.
    #[inline(always)]
    fn roots(q: Lanes<Self>) -> (Lanes<Self>, Lanes<Self>) {
        let root = q.sqrt();
        (root, q.0.splat(1.0) / root)
    }

    /// At least 1/q for q > 0, and within four digits of it.
    #[inline(always)]
    fn above_reciprocal(q: Lanes<Self>) -> Lanes<Self> {
        q.0.splat(1.0 + f64::EPSILON) / q
    }

    /// One bit a lane, the first lane lowest.
    #[inline(always)]
    fn bits(mask: Mask<Self>) -> u32 {
        let values = mask.0.load(&[1., 2., 4., 8., 16., 32., 64., 128.], 0);
        mask.keep(values).sum() as u32
    }
}

impl Isa for Scalar {}

#[cfg(target_arch = "aarch64")]
impl Isa for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V3 {
    #[inline(always)]
    fn bits(mask: Mask<Self>) -> u32 {
        mask.0.avx._mm256_movemask_pd(pulp::cast(mask.1)) as u32
    }

    #[inline(always)]
    fn compress(chosen: Mask<Self>, values: Lanes<Self>) -> Lanes<Self> {
        /// For each mask, the halves of its lanes in order.
        const ORDERS: [[u32; 8]; 16] = {
            let (mut orders, mut at) = ([[0, 1, 0, 1, 0, 1, 0, 1]; 16], 0usize);
            while at < 64 {
                let (bits, lane) = (at / 4, at as u32 % 4);
                let place = 2 * (bits % (1 << lane)).count_ones() as usize;
                (orders[bits][place], orders[bits][place + 1]) = (2 * lane, 2 * lane + 1);
                at += 1;
            }
            orders
        };
        let (isa, order) = (values.0, pulp::cast(ORDERS[Self::bits(chosen) as usize % 16]));
        Lanes(isa, pulp::cast(isa.avx2._mm256_permutevar8x32_ps(pulp::cast(values.1), order)))
    }
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V4 {
    /// Several times faster than the divider. The estimate y is good to 2⁻¹⁴, so e = 1 − q·y² is
    /// below 2⁻¹³, and the series of (1 − e)^−½ up to e³ leaves less than 2⁻⁵³.
    #[inline(always)]
    fn roots(q: Lanes<Self>) -> (Lanes<Self>, Lanes<Self>) {
        let isa = q.0;
        let y = Lanes(isa, pulp::cast(isa.avx512f._mm512_rsqrt14_pd(pulp::cast(q.1))));
        let root = q * y;
        let e = (-root).mul_add(y, isa.splat(1.0));
        let series = e.mul_add(isa.splat(0.3125), isa.splat(0.375)).mul_add(e, isa.splat(0.5)) * e;
        (root.mul_add(series, root), y.mul_add(series, y))
    }

    #[inline(always)]
    fn above_reciprocal(q: Lanes<Self>) -> Lanes<Self> {
        Lanes(q.0, pulp::cast(q.0.avx512f._mm512_rcp14_pd(pulp::cast(q.1)))) * 1.0001
    }

    #[inline(always)]
    fn bits(mask: Mask<Self>) -> u32 {
        mask.1.0.into()
    }

    #[inline(always)]
    fn first(self, count: usize) -> Mask<Self> {
        Mask(self, pulp::b8(((1u32 << count.min(8)) - 1) as u8))
    }

    #[inline(always)]
    fn compress(chosen: Mask<Self>, values: Lanes<Self>) -> Lanes<Self> {
        let (isa, values) = (values.0, pulp::cast(values.1));
        Lanes(isa, pulp::cast(isa.avx512f._mm512_maskz_compress_pd(chosen.1.0, values)))
    }
}

/// One vector of numbers.
#[derive(Clone, Copy, Debug)]
pub struct Lanes<S: Isa>(S, S::f64s);

/// One vector of truth values.
#[derive(Clone, Copy, Debug)]
pub struct Mask<S: Isa>(S, S::m64s);

macro_rules! binary {
    ($($visibility:vis $name:ident -> $output:ident = $operation:ident;)*) => {$(
        #[inline(always)]
        $visibility fn $name(self, other: Self) -> $output<S> {
            $output(self.0, self.0.$operation(self.1, other.1))
        }
    )*};
}

macro_rules! arithmetic {
    ($($trait:ident $name:ident $operation:ident;)*) => {$(
        impl<S: Isa> $trait for Lanes<S> {
            type Output = Self;
            binary!($name -> Lanes = $operation;);
        }

        impl<S: Isa> $trait<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: f64) -> Self {
                self.$name(self.0.splat(other))
            }
        }
    )*};
}

arithmetic! {
    Add add add_f64s;
    Sub sub sub_f64s;
    Mul mul mul_f64s;
    Div div div_f64s;
}

impl<S: Isa> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Isa> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<S: Isa> Lanes<S> {
    // Instruction sets disagree on `min` and `max` of NaN, so kernels never rely on it.
    binary! {
        pub min -> Lanes = min_f64s;
        pub max -> Lanes = max_f64s;
        pub lt -> Mask = less_than_f64s;
        pub le -> Mask = less_than_or_equal_f64s;
    }

    #[inline(always)]
    pub fn isa(self) -> S {
        self.0
    }

    /// `self`·`factor` + `term`, fused where the instruction set can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // pulp's own `abs` is not always inlined.
        let (isa, bits) = (self.0, self.0.transmute_u64s_f64s(self.1));
        Self(isa, isa.transmute_f64s_u64s(isa.and_u64s(bits, isa.splat_u64s(u64::MAX >> 1))))
    }

    /// The correctly rounded root.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    /// The length of (`self`, `y`) and its reciprocal. The zero vector gets the length 1e-150,
    /// which keeps its direction finite and is far below any margin.
    #[inline(always)]
    pub fn hypot(self, y: Self) -> (Self, Self) {
        S::roots(self.mul_add(self, y.mul_add(y, self.0.splat(TINY))))
    }

    /// `self`, with `other` in place of NaN.
    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        self.le(self).select(self, other)
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    pub fn least(self) -> f64 {
        self.0.reduce_min_f64s(self.1)
    }

    #[inline(always)]
    pub fn greatest(self) -> f64 {
        self.0.reduce_max_f64s(self.1)
    }

    /// Writes the vector to `values[at..]`.
    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        values[at..at + S::LANES].copy_from_slice(bytemuck::cast_slice(&[self.1]));
    }

    /// Applies a scalar function lane by lane.
    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| function(value))
    }

    /// Applies a scalar function of two arguments lane by lane.
    #[inline(always)]
    pub fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let (mut first, mut second) = ([0.0; WIDEST], [0.0; WIDEST]);
        self.store(&mut first, 0);
        other.store(&mut second, 0);
        for lane in 0..S::LANES {
            first[lane] = function(first[lane], second[lane]);
        }
        self.0.load(&first, 0)
    }
}

/// Added to squared lengths so that none is zero.
pub const TINY: f64 = 1e-300;

impl<S: Isa> Mask<S> {
    #[inline(always)]
    pub fn select(self, yes: Lanes<S>, no: Lanes<S>) -> Lanes<S> {
        Lanes(self.0, self.0.select_f64s(self.1, yes.1, no.1))
    }

    /// `values` where true, and 0 elsewhere.
    #[inline(always)]
    pub fn keep(self, values: Lanes<S>) -> Lanes<S> {
        self.select(values, self.0.splat(0.0))
    }

    /// The numbers of the true lanes, in order.
    #[inline(always)]
    pub fn lanes(self) -> impl Iterator<Item = usize> {
        let mut bits = S::bits(self);
        std::iter::from_fn(move || {
            let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            lane
        })
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        S::bits(self) != 0
    }
}

impl<S: Isa> BitAnd for Mask<S> {
    type Output = Self;
    binary!(bitand -> Mask = and_m64s;);
}

impl<S: Isa> BitOr for Mask<S> {
    type Output = Self;
    binary!(bitor -> Mask = or_m64s;);
}

impl<S: Isa> Not for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0, self.0.not_m64s(self.1))
    }
}
