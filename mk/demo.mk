# The C programs in examples/. KEYS names a file with one key per line.

EXAMPLES_OUT := $(BUILD)/examples
WORD_LIST := /usr/share/dict/american-english-insane

.PHONY: demo demo-table test-examples
TESTS += test-examples

# They link the shared library, so they need no relinking when it changes.
$(EXAMPLES_OUT)/%: examples/%.c examples/lines.c examples/lines.h include/ribbon.h | lib
	@mkdir -p $(@D)
	$(CC) -O2 $(WARN) -Iinclude $(filter %.c,$^) -L$(OUT) \
		-Wl,-rpath,'$(if $(APPLE),@loader_path,$$ORIGIN)/../release' -lribbon -lm -o $@

# The shell takes KEYS from the environment, so that any file name arrives whole.
demo: $(EXAMPLES_OUT)/demo
	@$< $(EXAMPLES_OUT)/demo.rbn $${KEYS:+"$$KEYS"}

demo-table: $(EXAMPLES_OUT)/table
	@test -n "$$KEYS" || test -f $(WORD_LIST) || { echo 'This needs a list of words. Give one with' \
		'KEYS=file, or install the Debian package wamerican-insane.' >&2; exit 1; }
	@$< write "$${KEYS:-$(WORD_LIST)}" $(EXAMPLES_OUT)/words.table
	@$< read "$${KEYS:-$(WORD_LIST)}" $(EXAMPLES_OUT)/words.table

test-examples: $(EXAMPLES_OUT)/demo $(EXAMPLES_OUT)/table
	@scripts/need-packages wamerican-insane
	c-tests/examples.sh $(EXAMPLES_OUT) $(WORD_LIST)
