//! include/ribbon.h must be what cbindgen makes of the source, in the order of `SECTIONS`.
//! `make header` rewrites it.

use std::path::Path;

/// The files of src/ffi. Within a section, constants, types and functions each keep this order.
const FILES: &str =
    "status options args build builder reader filter directory scan shrink allot facts";

/// The header's sections: the text that opens each, and how the names in it begin. A name belongs to
/// the section with the longest beginning that matches it. A type must come before its first use.
const SECTIONS: [(&str, &str); 12] = [
    (
        "The three calls\n\nBuild a filter, query it and free it. A small program needs nothing else.",
        "rbn_status rbn_build rbn_query rbn_free",
    ),
    (
        "The builder\n\nA storage engine sees its keys one at a time, and adds them to a builder.",
        "rbn_builder",
    ),
    (
        "The reader\n\nOpen a blob once and query it many times. That is faster than `rbn_query`.",
        "rbn_reader rbn_verify RBN_UNVERIFIED",
    ),
    (
        "Options",
        "rbn_options rbn_allocator RBN_ACCURACY RBN_PRESET RBN_BUILD RBN_MAX",
    ),
    ("Statuses", "rbn_status_message RBN_OK RBN_ERR"),
    (
        "Hashes\n\nUse these to hash a key once for several filters, or if you have hashes already.",
        "rbn_hash rbn_builder_add_hash rbn_reader_query_hash",
    ),
    (
        "Scan filters\n\nA scan filter says whether any key may lie between two bounds.",
        "rbn_scan RBN_SCAN",
    ),
    (
        "Indexes\n\nAn index maps each key to a value of up to 64 bits, and does not store the keys.",
        "rbn_build_index rbn_builder_new_index rbn_builder_add_pair rbn_builder_conflict \
         rbn_conflict rbn_hash128 rbn_index_hash rbn_reader_get RBN_VALUE_BITS",
    ),
    (
        "Very many open filters\n\nUse `rbn_filter` in place of `rbn_reader` only if you keep very \
         many filters open: it takes\n64 bytes instead of 256, and can look for one key in many \
         filters at once.",
        "rbn_filter",
    ),
    (
        "Block-by-block reads\n\nA large blob can stay on storage, with only its directory in memory.",
        "rbn_directory rbn_lookup RBN_DIRECTORY RBN_MAX_LOOKUP",
    ),
    ("Spending a memory budget", "rbn_shrink rbn_allot"),
    (
        "Facts and estimates",
        "rbn_info rbn_reader_info rbn_directory_info rbn_estimate rbn_version rbn_kernel \
         rbn_set_kernel",
    ),
];

const BEGIN_C: &str = "#ifdef __cplusplus\nextern \"C\" {\n#endif // __cplusplus\n\n";
const END_C: &str = "#ifdef __cplusplus\n}";

/// Returns the name that a commented declaration declares.
fn name_of(declaration: &str) -> &str {
    let code = declaration.split_once("*/\n").unwrap().1;
    let code = match code.split_once('(') {
        Some((before, _)) if !code.starts_with("typedef") => before.rsplit(' ').next().unwrap(),
        _ => code,
    };
    let mut words = code.split(|it: char| !it.is_alphanumeric() && it != '_');
    let name = words.find(|word| word.to_lowercase().starts_with("rbn_"));
    name.unwrap()
}

fn section_of(declaration: &str) -> usize {
    let name = name_of(declaration);
    let matches = SECTIONS.iter().enumerate().flat_map(|(number, section)| {
        let beginnings = section.1.split(' ').filter(|it| name.starts_with(it));
        beginnings.map(move |beginning| (beginning.len(), number))
    });
    let best = matches.max();
    best.unwrap_or_else(|| panic!("{name} has no section")).1
}

/// Sorts cbindgen's declarations into the sections.
fn arrange(header: &str) -> String {
    let header = header.replace(BEGIN_C, "");
    let (opening, rest) = header.split_at(header.find("/**\n").unwrap());
    let (declarations, ending) = rest.split_at(rest.find(END_C).unwrap());
    let mut arranged = format!("{opening}{BEGIN_C}struct rbn_options;\n\n");
    for (number, (text, _)) in SECTIONS.iter().enumerate() {
        let lines = text.lines().map(|line| format!(" * {line}"));
        let text: String = lines.map(|it| it.trim_end().to_owned() + "\n").collect();
        let rule = "=".repeat(96);
        arranged += &format!("/* {rule}\n{text} * {rule}\n */\n\n");
        let mut members: Vec<_> = (declarations.split_terminator("\n\n"))
            .filter(|it| section_of(it) == number)
            .collect();
        members.sort_by_key(|it| matches!(name_of(it), "rbn_free" | "rbn_verify"));
        arranged.extend(members.into_iter().flat_map(|it| [it, "\n\n"]));
    }
    arranged + ending
}

#[test]
fn the_committed_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut builder = cbindgen::Builder::new().with_config(config);
    for file in FILES.split(' ') {
        builder = builder.with_src(root.join(format!("src/ffi/{file}.rs")));
    }
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);
    let generated = arrange(std::str::from_utf8(&generated).unwrap());

    let path = root.join("include/ribbon.h");
    if std::env::var_os("RIBBON_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(
        std::fs::read_to_string(&path).unwrap() == generated,
        "include/ribbon.h is stale: run `make header`"
    );
}
