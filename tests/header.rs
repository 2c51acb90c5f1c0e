//! include/ribbon.h must be what cbindgen makes of the source. `make header` rewrites it.

use std::path::Path;

#[test]
fn the_committed_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut builder = cbindgen::Builder::new().with_config(config);
    // In the order that a reader of the header should meet them.
    for file in [
        "status",
        "options",
        "args",
        "build",
        "builder",
        "reader",
        "filter",
        "directory",
        "scan",
        "shrink",
        "allot",
        "facts",
    ] {
        builder = builder.with_src(root.join(format!("src/ffi/{file}.rs")));
    }
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);

    let path = root.join("include/ribbon.h");
    if std::env::var_os("RIBBON_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(
        std::fs::read(&path).unwrap() == generated,
        "include/ribbon.h is stale: run `make header`"
    );
}
