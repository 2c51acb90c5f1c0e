//! The library's tests whose outcome depends on the CPU, its word size or its byte order.

#[path = "../../tests/trust/allocations.rs"]
mod allocations;
#[path = "../../tests/suite/directory.rs"]
mod directory;
#[path = "../../tests/suite/golden.rs"]
mod golden;
#[path = "../../tests/kernels.rs"]
mod kernels;
#[path = "../../tests/trust/specimens.rs"]
mod specimens;
#[path = "../../tests/trust/unverified.rs"]
mod unverified;

use kernels::support;

/// `HOST_KEYS` names a file of keys, and `HOST_FILTER` the filter that the host built from them.
#[test]
fn the_host_writes_the_same_bytes() {
    let read = |variable| std::fs::read(std::env::var(variable).expect(variable)).unwrap();
    let keys = String::from_utf8(read("HOST_KEYS")).unwrap();
    let keys: Vec<&str> = keys.lines().collect();
    support::on_each_kernel(|kernel| {
        let blob = ribbon::build(&keys, &ribbon::Options::new()).unwrap();
        assert!(blob[..] == read("HOST_FILTER"), "{kernel:?}");
    });
}
