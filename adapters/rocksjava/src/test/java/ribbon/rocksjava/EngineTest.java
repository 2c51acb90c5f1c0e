package ribbon.rocksjava;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;
import static ribbon.rocksjava.Store.options;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import org.junit.BeforeClass;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ConfigOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Env;
import org.rocksdb.IndexType;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.OptionsUtil;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** The filter in the RocksJava on the class path. Maven runs this once for each supported release. */
public final class EngineTest {
  private static final int KEYS = 6000;

  @Rule public final TemporaryFolder scratch = new TemporaryFolder();

  @BeforeClass
  public static void loadRocksDb() {
    RocksDB.loadLibrary();
  }

  private Store store(Options options, int keys) throws IOException, RocksDBException {
    return new Store(scratch.newFolder().toPath(), options, keys, 1);
  }

  private void agreesWithAMap(long seed, Supplier<Options> plain) throws Exception {
    Supplier<Options> options =
        () -> plain.get().setDisableAutoCompactions(false).setMaxBytesForLevelBase(32 << 10);
    Random random = new Random(seed);
    try (Store store = new Store(scratch.newFolder().toPath(), options.get(), KEYS, seed)) {
      for (int step = 1; step <= 30; step++) {
        store.write(1 + random.nextInt(1500));
        int action = random.nextInt(8);
        if (action == 0) {
          store.compact();
        } else if (action == 1) {
          store.reopen(options.get());
        } else if (action < 6) {
          store.flush();
        }
        if (step % 6 == 0) {
          store.checkContents();
        }
      }
      store.checkFiltered();
    }
  }

  @Test
  public void everyModeAgreesWithAMap() throws Exception {
    agreesWithAMap(1, () -> options(new RibbonFilter(10)));
    long seed = 2;
    for (String mode : List.of("10:migrate", "10:budget", "10:budget:migrate", "16/12/10")) {
      agreesWithAMap(seed++, () -> options(new RibbonFilter("bumpedribbon:" + mode)));
    }
  }

  @Test
  public void partitionedFiltersInTheBlockCacheAgreeWithAMap() throws Exception {
    try (LRUCache cache = new LRUCache(8 << 20)) {
      BlockBasedTableConfig table =
          new BlockBasedTableConfig()
              .setBlockCache(cache)
              .setCacheIndexAndFilterBlocks(true)
              .setIndexType(IndexType.kTwoLevelIndexSearch)
              .setPartitionFilters(true)
              .setOptimizeFiltersForMemory(true)
              .setMetadataBlockSize(512);
      agreesWithAMap(7, () -> options(new RibbonFilter(10), table).useFixedLengthPrefixExtractor(11));
    }
  }

  @Test
  public void takesLessSpaceThanBloom() throws Exception {
    try (Store store = store(options(new BloomFilter(10)), 40_000)) {
      store.write(40_000);
      store.compact();
      double bloom = store.bitsPerKey();
      store.reopen(options(new RibbonFilter(10)));
      store.compact();
      store.checkFiltered();
      assertEquals(0.69, store.bitsPerKey() / bloom, 0.1);
    }
  }

  /** Returns the bits per key of a small level 0, and of a large last level beneath it. */
  private double[] bitsAtTopAndBottom(String policy) throws Exception {
    try (Store store = store(options(new RibbonFilter(policy)), 60_000)) {
      for (int file = 0; file < 20; file++) {
        store.write(3000);
        store.flush();
      }
      store.compact();
      store.write(3000);
      store.flush();
      int last = store.db.getLiveFilesMetaData().stream().mapToInt(f -> f.level()).max().orElse(0);
      return new double[] {store.bitsPerKey(0), store.bitsPerKey(last)};
    }
  }

  @Test
  public void aBudgetFavoursSmallRuns() throws Exception {
    double[] bits = bitsAtTopAndBottom("bumpedribbon:8:budget");
    assertTrue(bits[0] + " above " + bits[1], bits[0] > bits[1] + 2);
    assertEquals(8, bits[1], 2);
  }

  @Test
  public void eachLevelGetsItsOwnBits() throws Exception {
    double[] bits = bitsAtTopAndBottom("bumpedribbon:20/0");
    assertTrue("level 0 has " + bits[0], bits[0] > 12);
    assertEquals(0, bits[1], 0);
  }

  private void switchesFromBloomAndBack(String policy, boolean migrates) throws Exception {
    try (Store store = store(options(new BloomFilter(10)), KEYS)) {
      store.write(KEYS);
      store.flush();
      store.checkFiltered();

      store.reopen(options(new RibbonFilter(policy)));
      store.checkContents();
      if (migrates) {
        store.checkFiltered();
      } else {
        store.checkUnfiltered();
      }

      // Files of both kinds, under either policy.
      store.write(KEYS);
      store.flush();
      store.checkContents();
      store.reopen(options(new BloomFilter(10)));
      store.checkContents();

      store.reopen(options(new RibbonFilter(policy)));
      store.compact();
      store.checkContents();
      store.checkFiltered();

      store.reopen(options(new BloomFilter(10)));
      store.checkContents();
      store.checkUnfiltered();
      store.compact();
      store.checkContents();
      store.checkFiltered();
    }
  }

  @Test
  public void switchesFromBloomAndBack() throws Exception {
    switchesFromBloomAndBack("bumpedribbon:10", false);
    switchesFromBloomAndBack("bumpedribbon:10:migrate", true);
    switchesFromBloomAndBack("bumpedribbon:10:budget:migrate", true);
  }

  /** Returns the options that a database has saved. */
  static Options savedOptions(Path directory) throws RocksDBException {
    List<ColumnFamilyDescriptor> families = new ArrayList<>();
    try (ConfigOptions config = new ConfigOptions();
        DBOptions saved = new DBOptions()) {
      OptionsUtil.loadLatestOptions(config, directory.toString(), saved, families);
      return new Options(saved, families.get(0).getOptions());
    }
  }

  private static void checkSavedPolicy(Path directory, String policy) throws Exception {
    String name = OptionsUtil.getLatestOptionsFileName(directory.toString(), Env.getDefault());
    String saved = Files.readString(directory.resolve(name));
    assertTrue(saved, saved.contains("filter_policy=" + policy + "\n"));
  }

  @Test
  public void theOptionsFileKeepsThePolicy() throws Exception {
    String policy = "bumpedribbon:9.5:budget:migrate";
    Path directory = scratch.newFolder().toPath();
    try (Store store = new Store(directory, options(new RibbonFilter(policy)), KEYS, 1)) {
      store.reopen(savedOptions(directory));
      store.write(KEYS);
      store.flush();
      store.checkFiltered();
      checkSavedPolicy(directory, policy);
    }
  }

  @Test
  public void readsANumberAsBloomDoes() throws Exception {
    double[] numbers = {12.25, 1e-9, -3, 0.7, 1e300};
    String[] read = {"12.25", "0", "0", "1", "100"};
    for (int i = 0; i < numbers.length; i++) {
      Path directory = scratch.newFolder().toPath();
      new Store(directory, options(new RibbonFilter(numbers[i])), KEYS, 1).close();
      checkSavedPolicy(directory, "bumpedribbon:" + read[i]);
    }
  }

  @Test
  public void refusesWhatIsNotOurPolicy() {
    for (String slip : List.of("", "ten", "10:budgte", "10:", "10\0", "10;x=1", "\u00e9\ud83c")) {
      assertThrows(
          slip, IllegalArgumentException.class, () -> new RibbonFilter("bumpedribbon:" + slip));
    }
    for (String other : List.of("", "10", "bumpedribbon", "bumpedribon:10", "bloomfilter:10")) {
      assertThrows(other, IllegalArgumentException.class, () -> new RibbonFilter(other));
    }
    assertThrows(IllegalArgumentException.class, () -> new RibbonFilter(Double.NaN));
    assertThrows(NullPointerException.class, () -> new RibbonFilter(null));
  }
}
