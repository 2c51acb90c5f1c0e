//! Bits for each sorted run.

use super::args::{array, outputs};
use super::status::{rbn_status, status};
use crate::allot::Rule;

/// Shares an average of `bits_per_key`, from 0 to 32, out among `count` sorted runs so that they
/// waste the fewest reads: a run of half the keys gets one more bit. Each of the `count` results is
/// from 1 to 32, for `RBN_ACCURACY_BITS`, or 0 for no filter. That goes to an empty run, and to the
/// largest runs if the average is too low to be of use in them. The blobs' overhead comes on top.
/// It allocates nothing, and after an error `bits` is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_allot_bits(
    run_keys: *const u64,
    count: usize,
    bits_per_key: f64,
    bits: *mut f64,
) -> rbn_status {
    status(|| {
        // SAFETY: the header's rules.
        let (runs, bits) = unsafe { (array(run_keys, count)?, outputs(bits, count)?) };
        let rule = Rule::best(runs.iter().copied(), bits_per_key)?;
        for (bits, &keys) in bits.iter_mut().zip(runs) {
            bits.write(rule.bits(keys));
        }
        Ok(())
    })
}
