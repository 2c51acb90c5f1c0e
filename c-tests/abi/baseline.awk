# Turns ribbon.h, as cbindgen writes it, into static assertions about every constant, field and
# function. Compiled after a later header, they fail if it breaks programs built with this one.
#
# Sizes and offsets are compared with a copy of each struct and not with numbers, so one baseline
# serves every architecture.

function trim(text) {
    gsub(/[ \t]+/, " ", text)
    gsub(/^ | $/, "", text)
    return text
}

function field_name(declaration) {
    if (!match(declaration, /\(\*[a-z_0-9]+/)) {
        sub(/(\[.*\])?;$/, "", declaration)
        match(declaration, /[ *][a-z_0-9]+$/)
    }
    declaration = substr(declaration, RSTART, RLENGTH)
    gsub(/[(* ]/, "", declaration)
    return declaration
}

function emit_struct(    i) {
    printf "\nstruct frozen_%s {\n", struct
    for (i = 1; i <= fields; i++) print "  " field[i]
    print "};"
    # A struct that states its size may grow at its end.
    print (field_name(field[1]) == "struct_size" ? "MAY_GROW(" : "SAME_SIZE(") struct ");"
    for (i = 1; i <= fields; i++) print "SAME_FIELD(" struct ", " field_name(field[i]) ");"
}

function emit_function(declaration,    name) {
    match(declaration, /rbn_[a-z_0-9]+\(/)
    name = substr(declaration, RSTART, RLENGTH - 1)
    print "SAME_FUNCTION(" name ", " substr(declaration, 1, RSTART - 1) \
        substr(declaration, RSTART + RLENGTH - 1, length(declaration) - RSTART - RLENGTH + 1) ");"
}

BEGIN {
    print "/* Written by `make abi-freeze` from the ribbon.h beside it. Do not edit. */\n"
    print "#include <ribbon.h>\n\n#include \"../assertions.h\"\n"
}

{ line = trim($0) }

line ~ /^(\/\*|\*)/ || line == "" { next }

line ~ /^#define RBN_[A-Z_0-9]+ [^{]/ {
    print "SAME_CONSTANT(" $2 ", " substr(line, length($2) + 10) ");"
    next
}

line ~ /^#/ || line ~ /extern "C"/ || line ~ /^struct [a-z_0-9]+;$/ { next }

line ~ /^typedef struct [a-z_0-9]+ \{$/ { struct = $3; fields = 0; next }
struct != "" && line ~ /^\}/ { emit_struct(); struct = ""; next }
struct != "" { field[++fields] = line; next }

line ~ /^typedef / {
    name = field_name(line)
    print "SAME_TYPE(" name ", " substr(line, 9, length(line) - length(name) - 10) ");"
    next
}

{ pending = trim(pending " " line) }

pending ~ /;$/ {
    if (pending !~ /rbn_[a-z_0-9]+\(.*\);$/) {
        print "cannot freeze this declaration: " pending >"/dev/stderr"
        exit 1
    }
    emit_function(pending)
    pending = ""
}
