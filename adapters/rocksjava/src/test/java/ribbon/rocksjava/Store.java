package ribbon.rocksjava;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertTrue;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.CompactRangeOptions;
import org.rocksdb.Filter;
import org.rocksdb.FlushOptions;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.Statistics;
import org.rocksdb.TickerType;
import org.rocksdb.WriteOptions;

/** A database beside the plain map that it must agree with. Only even keys are ever written. */
final class Store implements AutoCloseable {
  private static final int PROBES = 4000;

  private final Path directory;
  private final int keys;
  private final Random random;
  private final Map<Integer, byte[]> model = new HashMap<>();
  private final Statistics statistics = new Statistics();
  private final WriteOptions unlogged = new WriteOptions().setDisableWAL(true);
  private Options options;
  RocksDB db;

  /** Takes over the options. */
  Store(Path directory, Options options, int keys, long seed) throws RocksDBException {
    this.directory = directory;
    this.keys = keys;
    random = new Random(seed);
    open(options);
  }

  static Options options(Filter filter) {
    return options(filter, new BlockBasedTableConfig());
  }

  /** Closes the filter. Without automatic compactions, a file stays until the test says otherwise. */
  static Options options(Filter filter, BlockBasedTableConfig table) {
    try (filter) {
      return new Options()
          .setTableFormatConfig(table.setFilterPolicy(filter))
          .setDisableAutoCompactions(true);
    }
  }

  private void open(Options next) throws RocksDBException {
    options = next.setCreateIfMissing(true).setStatistics(statistics);
    db = RocksDB.open(options, directory.toString());
  }

  void reopen(Options next) throws RocksDBException {
    db.closeE();
    options.close();
    open(next);
  }

  /** Makes random changes, a fifth of them deletes. */
  void write(int count) throws RocksDBException {
    for (int i = 0; i < count; i++) {
      int number = 2 * random.nextInt(keys);
      if (random.nextInt(5) == 0) {
        db.delete(unlogged, key(number));
        model.remove(number);
      } else {
        byte[] value = Long.toHexString(random.nextLong()).getBytes(UTF_8);
        db.put(unlogged, key(number), value);
        model.put(number, value);
      }
    }
  }

  void flush() throws RocksDBException {
    try (FlushOptions wait = new FlushOptions().setWaitForFlush(true)) {
      db.flush(wait);
    }
  }

  /** Rewrites every file. */
  void compact() throws RocksDBException {
    try (CompactRangeOptions all = new CompactRangeOptions()) {
      all.setBottommostLevelCompaction(CompactRangeOptions.BottommostLevelCompaction.kForce);
      db.compactRange(db.getDefaultColumnFamily(), null, null, all);
    }
  }

  /** Reads every key that could have been written, alone and in batches. */
  void checkContents() throws RocksDBException {
    List<byte[]> all = new ArrayList<>();
    for (int i = 0; i < keys; i++) {
      all.add(key(2 * i));
    }
    List<byte[]> batched = db.multiGetAsList(all);
    for (int i = 0; i < keys; i++) {
      assertArrayEquals("get of " + 2 * i, model.get(2 * i), db.get(all.get(i)));
      assertArrayEquals("multiGet of " + 2 * i, model.get(2 * i), batched.get(i));
    }
  }

  /** Looks for absent keys, and checks by RocksDB's counters that filters stopped nearly all reads. */
  void checkFiltered() throws RocksDBException {
    long skipped = probe();
    long passed = statistics.getTickerCount(TickerType.BLOOM_FILTER_FULL_POSITIVE);
    String counts = skipped + " reads skipped, " + passed + " not";
    assertTrue(counts, skipped > PROBES * 0.9 && passed < skipped * 0.03);
  }

  void checkUnfiltered() throws RocksDBException {
    assertEquals(0, probe());
  }

  private long probe() throws RocksDBException {
    statistics.reset();
    for (int i = 0; i < PROBES; i++) {
      assertNull(db.get(key(2 * random.nextInt(keys) + 1)));
    }
    return statistics.getTickerCount(TickerType.BLOOM_FILTER_USEFUL);
  }

  /** Returns the filter bits for each entry of all files. */
  double bitsPerKey() throws RocksDBException {
    return bitsPerKey(db.getProperty("rocksdb.aggregated-table-properties"));
  }

  /** Returns the filter bits for each entry of one level's files. */
  double bitsPerKey(int level) throws RocksDBException {
    return bitsPerKey(db.getProperty("rocksdb.aggregated-table-properties-at-level" + level));
  }

  /** Returns the filter bits for each entry, from RocksDB's totals of table properties. */
  static double bitsPerKey(String totals) {
    return 8 * field(totals, "filter block size") / field(totals, "# entries");
  }

  private static double field(String totals, String name) {
    Matcher found = Pattern.compile(name + "=(\\d+)").matcher(totals);
    assertTrue(totals, found.find());
    return Double.parseDouble(found.group(1));
  }

  private static byte[] key(int number) {
    return ("key" + (10_000_000 + number)).getBytes(UTF_8);
  }

  @Override
  public void close() throws RocksDBException {
    db.closeE();
    options.close();
    unlogged.close();
    statistics.close();
  }
}
