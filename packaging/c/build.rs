//! Gives the shared library the name under which programs load it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let os = std::env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    let flags = match os.as_str() {
        "linux" | "freebsd" | "netbsd" | "openbsd" => "-soname,libribbon.so.1",
        // `make install` replaces the name with a whole path, for which the header needs room.
        "macos" => concat!(
            "-install_name,@rpath/libribbon.1.dylib,-headerpad_max_install_names,",
            "-compatibility_version,1,-current_version,",
            env!("CARGO_PKG_VERSION")
        ),
        _ => return,
    };
    println!("cargo::rustc-link-arg=-Wl,{flags}");
}
