package ribbon.rocksjava;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.TestInputTopic;
import org.apache.kafka.streams.TopologyTestDriver;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.KGroupedStream;
import org.apache.kafka.streams.kstream.SessionWindows;
import org.apache.kafka.streams.kstream.TimeWindows;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Filter;
import org.rocksdb.Options;
import org.rocksdb.PlainTableConfig;
import org.rocksdb.RocksDB;

/** KafkaConfigSetter in the Kafka Streams on the class path. Maven runs this for each release. */
public final class KafkaTest {
  static final String SETTER = "rocksdb.config.setter";
  static final Map<String, String> RIBBON = Map.of(SETTER, "ribbon.rocksjava.KafkaConfigSetter");
  private static final Map<String, String> DEFAULTS = Map.of();
  private static final Map<String, Class<?>> FULL_BLOOM = Map.of(SETTER, BloomOnEveryLevel.class);

  private static final int KEYS_PER_FLUSH = 5000;
  private static final int FLUSHES_UNDER_BLOOM = 12;
  private static final int FLUSHES = 48;
  private static final int MISSES = 10_000;

  @Rule public final TemporaryFolder scratch = new TemporaryFolder();

  private Path folder() throws IOException {
    return scratch.newFolder().toPath();
  }

  /** Kafka's own Bloom filter, on the last level too. That is Kafka's default up to 4.1. */
  public static final class BloomOnEveryLevel implements RocksDBConfigSetter {
    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      options.setOptimizeFiltersForHits(false);
    }

    @Override
    public void close(String store, Options options) {}
  }

  /** What a store went through after a restart with other settings. */
  private static final class Life {
    /** The wasted reads right after the restart, and then after every third flush. */
    final List<Double> wasted = new ArrayList<>();

    double bitsPerKey;

    /** Returns the mean of the last third, by which time every old file has been rewritten. */
    double settled() {
      return wasted.stream().skip(2 * wasted.size() / 3).mapToDouble(d -> d).average().orElseThrow();
    }
  }

  private Life live(String name, Map<String, ?> before, Map<String, ?> after) throws Exception {
    Path state = folder();
    long keys = 0;
    try (KafkaApplication application = new KafkaApplication(state, before)) {
      for (int flush = 0; flush < FLUSHES_UNDER_BLOOM; flush++) {
        application.write(keys, keys += KEYS_PER_FLUSH);
      }
    }
    Life life = new Life();
    try (KafkaApplication application = new KafkaApplication(state, after)) {
      life.wasted.add(application.wastedReads(MISSES));
      for (int flush = FLUSHES_UNDER_BLOOM + 1; flush <= FLUSHES; flush++) {
        application.write(keys, keys += KEYS_PER_FLUSH);
        if (flush % 3 == 0) {
          life.wasted.add(application.wastedReads(MISSES));
        }
      }
      application.checkContents(keys);
      life.bitsPerKey = application.database.bitsPerKey();
    }
    System.out.printf(
        "%s: %.2f bits per key, and %.2f wasted reads per 100 misses once settled: %s%n",
        name, life.bitsPerKey, life.settled(), life.wasted);
    return life;
  }

  /** Both stores have the same files at each moment, and only their filters differ. */
  private static void checkNeverWorse(Life ours, Life bloom) {
    for (int moment = 0; moment < ours.wasted.size(); moment++) {
      assertTrue("at moment " + moment, ours.wasted.get(moment) <= bloom.wasted.get(moment));
    }
    assertTrue(ours.settled() < bloom.settled() / 5);
    assertEquals(10, ours.bitsPerKey, 0.6);
  }

  @Test
  public void stateFromBloomNeverGetsWorseAndEndsFarBetter() throws Exception {
    Life ours = live("Kafka's defaults, then libribbon", DEFAULTS, RIBBON);
    checkNeverWorse(ours, live("Kafka's defaults", DEFAULTS, DEFAULTS));
    assertTrue("the last level has a filter", ours.settled() < 1);
    checkNeverWorse(
        live("Bloom on every level, then libribbon", FULL_BLOOM, RIBBON),
        live("Bloom on every level", FULL_BLOOM, FULL_BLOOM));
  }

  /** Counts by key, by window and by session, with a restart for each of the settings. */
  private List<String> counts(List<Map<String, String>> runs) throws IOException {
    List<String> results = new ArrayList<>();
    Path state = folder();
    Random random = new Random(1);
    Duration grace = Duration.ofMinutes(2);
    long time = 0;
    for (Map<String, String> settings : runs) {
      StreamsBuilder builder = new StreamsBuilder();
      KGroupedStream<Long, Long> groups =
          builder.stream("in", Consumed.with(Serdes.Long(), Serdes.Long())).groupByKey();
      List.of(
              groups.count(),
              groups.windowedBy(TimeWindows.ofSizeAndGrace(Duration.ofMinutes(3), grace)).count(),
              groups.windowedBy(SessionWindows.ofInactivityGapAndGrace(grace, grace)).count())
          .forEach(table -> table.toStream().foreach((key, count) -> results.add(key + "=" + count)));
      try (TopologyTestDriver driver = KafkaApplication.start(builder.build(), state, settings)) {
        TestInputTopic<Long, Long> input =
            driver.createInputTopic("in", Serdes.Long().serializer(), Serdes.Long().serializer());
        for (int record = 0; record < 30; record++) {
          input.pipeInput((long) random.nextInt(8), 1L, time += random.nextInt(10_000));
        }
      }
    }
    return results;
  }

  @Test
  public void everyKindOfStoreGivesBloomsResultsAcrossSwitches() throws IOException {
    List<String> expected = counts(List.of(DEFAULTS, DEFAULTS, DEFAULTS, DEFAULTS));
    // One run alone does not count that far, so the state has lasted through the restarts.
    assertTrue(expected.toString(), expected.contains("0=12"));
    assertEquals(expected, counts(List.of(DEFAULTS, RIBBON, RIBBON, DEFAULTS)));
  }

  private Set<String> changedOptions(Map<String, ?> settings) throws Exception {
    Path state = folder();
    List<String> before;
    try (KafkaApplication application = new KafkaApplication(state, FULL_BLOOM)) {
      before = application.database.options();
    }
    try (KafkaApplication application = new KafkaApplication(state, settings)) {
      return HostDatabase.changed(before, application.database.options());
    }
  }

  private static Map<String, String> withPolicy(String policy) {
    return Map.of(SETTER, RIBBON.get(SETTER), "rocksdb.ribbon.policy", policy);
  }

  @Test
  public void keepsKafkasOtherOptions() throws Exception {
    assertEquals(Set.of("filter_policy=bumpedribbon:10:budget:migrate"), changedOptions(RIBBON));
  }

  @Test
  public void aSettingGivesThePolicyWhichAlwaysMigrates() throws Exception {
    for (String policy : List.of("bumpedribbon:12 ", "bumpedribbon:12:migrate")) {
      assertEquals(Set.of("filter_policy=bumpedribbon:12:migrate"), changedOptions(withPolicy(policy)));
    }
  }

  @Test
  public void aMalformedPolicyStopsTheStartAndNamesTheSetting() {
    Throwable failure =
        assertThrows(
            RuntimeException.class, () -> new KafkaApplication(folder(), withPolicy("bumpedribbon:x")));
    while (!(failure instanceof IllegalArgumentException)) {
      failure = failure.getCause();
    }
    String message = failure.getMessage();
    assertTrue(message, message.startsWith("rocksdb.ribbon.policy is set to \"bumpedribbon:x\""));
  }

  /** Forwards every store to one instance, and sets the table configuration again afterwards. */
  public static final class OwnSetter implements RocksDBConfigSetter {
    static final KafkaConfigSetter RIBBON = new KafkaConfigSetter();
    static final List<Filter> FILTERS = new ArrayList<>();

    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      RIBBON.setConfig(store, options, configs);
      BlockBasedTableConfig table = (BlockBasedTableConfig) options.tableFormatConfig();
      options.setTableFormatConfig(table.setBlockSize(8192));
      FILTERS.add(table.filterPolicy());
    }

    @Override
    public void close(String store, Options options) {
      RIBBON.close(store, options);
    }
  }

  @Test
  public void servesAUsersOwnSetterAndClosesEachFilterWithItsStore() throws Exception {
    Map<String, Class<?>> own = Map.of(SETTER, OwnSetter.class);
    assertEquals(
        Set.of("block_size=8192", "filter_policy=bumpedribbon:10:budget:migrate"), changedOptions(own));

    // Two tasks, whose stores have the same name.
    OwnSetter.FILTERS.clear();
    try (KafkaApplication staying = new KafkaApplication(folder(), own)) {
      new KafkaApplication(folder(), own).close();
      assertTrue(OwnSetter.FILTERS.get(0).isOwningHandle());
      assertFalse(OwnSetter.FILTERS.get(1).isOwningHandle());
      staying.write(0, KEYS_PER_FLUSH);
      assertTrue(staying.wastedReads(MISSES) < 1);
    }
    assertFalse(OwnSetter.FILTERS.get(0).isOwningHandle());
  }

  @Test
  public void leavesAnotherTableFormatAlone() {
    RocksDB.loadLibrary();
    try (Options options = new Options().setTableFormatConfig(new PlainTableConfig())) {
      KafkaConfigSetter setter = new KafkaConfigSetter();
      setter.setConfig("store", options, Map.of());
      assertEquals("PlainTable", options.tableFactoryName());
      setter.close("store", options);
    }
  }
}
