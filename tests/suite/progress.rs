//! The progress callback: when it is called, what it is told, and what a cancellation leaves.

use crate::support::craft::hash_for;
use crate::support::meter::Meter;
use crate::support::sets::Builder;
use crate::support::{PRESETS, exact};
use ribbon::{Error, Options};
use std::ops::ControlFlow::{Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

fn filled(hashes: &[u128], value_bits: u32, options: &Options) -> Builder {
    let mut builder = Builder::new(options, value_bits);
    for &hash in hashes {
        let value = hash as u64 % (1 << value_bits);
        builder.add_hash(hash, value).unwrap();
    }
    builder
}

/// The shares that one finish reports.
fn reports(mut builder: Builder) -> Vec<f64> {
    let (caller, mut shares) = (thread::current().id(), Vec::new());
    let blob = builder.finish_with_progress(|done| {
        assert_eq!(thread::current().id(), caller);
        shares.push(done);
        Continue(())
    });
    ribbon::verify(&blob.unwrap()).unwrap();
    assert!(shares[0] == 0.0 && shares.is_sorted() && shares[shares.len() - 1] < 1.0);
    shares
}

#[test]
fn reports_come_at_even_steps_from_start_to_end() {
    let hashes: Vec<_> = (0..2_000_000).collect();
    for (value_bits, options) in [
        (0, exact()),
        (0, exact().preset(PRESETS[1]).self_check(true)),
        (20, exact()),
    ] {
        let mut shares = reports(filled(&hashes, value_bits, &options));
        // A call for every 20,000 to 100,000 keys.
        assert!((20..100).contains(&shares.len()), "{shares:?}");
        shares.push(1.0);
        assert!(
            shares.windows(2).all(|pair| pair[1] - pair[0] < 0.08),
            "{shares:?}"
        );
    }
    assert_eq!(reports(filled(&hashes[..1000], 0, &exact())), [0.0]);
}

#[test]
fn reports_stay_in_order_on_threads_and_when_a_build_starts_again() {
    let repeats: Vec<_> = (0..1_000_000).map(|i| i % 900_000).collect();
    for threads in [1, 3] {
        assert!(reports(filled(&repeats, 0, &exact().threads(threads))).len() > 5);
    }
}

#[test]
fn reports_go_on_while_the_repeats_of_one_key_are_removed() {
    // All repeats lie in one partition, which then holds half of the entries.
    let hashes: Vec<_> = (0..4_000_000).map(|i| i % 2 * i).collect();
    let shares = reports(filled(&hashes, 8, &exact()));
    let longest = shares.windows(2).map(|pair| pair[1] - pair[0]);
    assert!(longest.fold(0.0, f64::max) < 0.04, "{shares:?}");
}

#[test]
fn a_build_cancelled_at_any_call_can_be_finished_again() {
    let counter =
        |count: u128, distinct: u128| (0..count).map(|i| i % distinct).collect::<Vec<u128>>();
    let crowded: Vec<_> = (0..200_000).map(|x| hash_for(x << 20, 0, 0)).collect();
    for (hashes, value_bits, options) in [
        (counter(36, 36), 0, exact()),
        (counter(300_000, 300_000), 0, exact().self_check(true)),
        (counter(300_000, 300_000), 0, exact().threads(3)),
        (counter(250_000, 150_000), 9, exact().self_check(true)),
        (crowded, 0, exact().self_check(true)),
    ] {
        let expected = filled(&hashes, value_bits, &options).finish().unwrap();
        for last_call in 1.. {
            let meter = Meter::default();
            let mut builder = filled(&hashes, value_bits, &options.allocator(meter.allocator()));
            let (mut buffer, mut calls) = (expected.to_vec(), 0);
            let callback = |_| {
                calls += 1;
                if calls == last_call {
                    Break(())
                } else {
                    Continue(())
                }
            };
            let result = match last_call % 2 {
                0 => builder
                    .finish_with_progress(callback)
                    .map(|blob| blob.len()),
                _ => builder.finish_into_with_progress(&mut buffer, callback),
            };
            if calls < last_call {
                assert!(last_call > 1 && result == Ok(expected.len()));
                break;
            }
            assert_eq!((result, calls), (Err(Error::Cancelled), last_call));
            assert!(buffer == expected[..] || !buffer.starts_with(&expected[..1]));
            assert!(
                builder.finish().unwrap()[..] == expected[..],
                "call {last_call}"
            );
            drop(builder);
            assert_eq!(meter.live(), 0);
        }
    }
}

#[test]
fn a_cancelled_builder_takes_more_keys_or_a_reset() {
    let hashes: Vec<_> = (0..300_000).collect();
    let halfway = |done| if done > 0.3 { Break(()) } else { Continue(()) };
    let mut builder = filled(&hashes[1..], 0, &exact());
    assert_eq!(
        builder.finish_with_progress(halfway).err(),
        Some(Error::Cancelled)
    );
    builder.add_hash(0, 0).unwrap();
    assert!(builder.finish().unwrap()[..] == filled(&hashes, 0, &exact()).finish().unwrap()[..]);

    let mut builder = filled(&hashes, 0, &exact());
    assert_eq!(
        builder.finish_with_progress(halfway).err(),
        Some(Error::Cancelled)
    );
    builder.reset();
    assert_eq!(ribbon::verify(&builder.finish().unwrap()).unwrap().keys, 0);
}

#[test]
fn a_panic_in_the_callback_fails_the_build_until_a_reset() {
    let hashes: Vec<_> = (0..300_000).collect();
    let mut builder = filled(&hashes, 0, &exact());
    let finish = || {
        builder.finish_with_progress(|done| {
            assert!(done < 0.5, "this callback is meant to panic");
            Continue(())
        })
    };
    assert!(catch_unwind(AssertUnwindSafe(finish)).is_err());
    assert_eq!(builder.finish().err(), Some(Error::Internal));
    builder.reset();
    (0..200_000).for_each(|hash| builder.add_hash(hash, 0).unwrap());
    let expected = filled(&hashes[..200_000], 0, &exact()).finish().unwrap();
    assert!(builder.finish().unwrap()[..] == expected[..]);
}
