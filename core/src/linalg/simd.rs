//! The choice of vector instructions at run time. The pulp crate does this too, and takes 7 s of a
//! user's first build.

/// What the code that runs can count on. It is a constant once that is inlined.
#[derive(Clone, Copy)]
pub struct Processor {
    /// Whether its vectors hold four numbers, and not two.
    pub is_wide: bool,
}

impl Processor {
    /// Runs `work`, and all that is inlined into it, with AVX2 and FMA if the processor has them.
    #[inline(always)]
    pub fn run<R>(work: impl FnOnce(Self) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            #[target_feature(enable = "avx2,fma")]
            fn widely<R>(work: impl FnOnce(Processor) -> R) -> R {
                work(Processor { is_wide: true })
            }
            // SAFETY: `widely` needs only those two features, and the processor has just been asked.
            #[allow(unsafe_code)]
            return unsafe { widely(work) };
        }
        work(Self { is_wide: false })
    }

    /// `a·b + c`, rounded once where an instruction does that. So its last bit depends on the processor.
    #[inline(always)]
    pub fn multiply_add(self, a: f64, b: f64, c: f64) -> f64 {
        match self.is_wide || cfg!(target_arch = "aarch64") {
            true => a.mul_add(b, c),
            false => a * b + c,
        }
    }
}

/// [`Processor::run`] for work whose result is the same on every processor, since sums keep their order.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Processor::run(
        #[inline(always)]
        |_| work(),
    )
}
