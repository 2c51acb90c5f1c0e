package ribbon.rocksjava;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;
import static ribbon.rocksjava.HostDatabase.key;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.TopologyTestDriver;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorSupplier;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.internals.RocksDBStore;
import org.apache.kafka.streams.state.internals.WrappedStateStore;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/**
 * One run of a Kafka Streams application, in Kafka's test driver. It has a key-value store, in
 * which the keys 0, 1, 2 and so on are written, and a window store with a segment for each minute.
 */
final class KafkaApplication implements AutoCloseable {
  static final Duration SEGMENT = Duration.ofMinutes(1);

  private final TopologyTestDriver driver;
  private final KeyValueStore<Long, Long> store;
  final HostDatabase database;

  KafkaApplication(Path state, Map<String, ?> settings) throws Exception {
    ProcessorSupplier<Object, Object, Void, Void> owner =
        () ->
            new Processor<>() {
              @Override
              public void process(Record<Object, Object> record) {}
            };
    Topology topology =
        new Topology()
            .addSource("source", Serdes.Long().deserializer(), Serdes.Long().deserializer(), "in")
            .addProcessor("owner", owner, "source")
            .addStateStore(
                Stores.keyValueStoreBuilder(
                        Stores.persistentKeyValueStore("values"), Serdes.Long(), Serdes.Long())
                    .withLoggingDisabled(),
                "owner")
            .addStateStore(
                Stores.windowStoreBuilder(
                        Stores.persistentWindowStore("windows", SEGMENT, SEGMENT, false),
                        Serdes.Long(),
                        Serdes.Long())
                    .withLoggingDisabled(),
                "owner");
    driver = start(topology, state, settings);
    store = driver.getKeyValueStore("values");
    Object inner = driver.getAllStateStores().get("values");
    while (inner instanceof WrappedStateStore) {
      inner = ((WrappedStateStore<?, ?, ?>) inner).wrapped();
    }
    RocksDB db = (RocksDB) HostDatabase.field(RocksDBStore.class, "db", inner);
    database = new HostDatabase(db, db.getDefaultColumnFamily());
    database.awaitCompactions();
  }

  /**
   * Starts a topology on the state that earlier runs left in `state`. The driver deletes its task's
   * directory as it closes, so that directory is only a link.
   */
  static TopologyTestDriver start(Topology topology, Path state, Map<String, ?> settings)
      throws IOException {
    Path link = Files.createDirectories(state.resolve("test")).resolve("0_0");
    Files.deleteIfExists(link);
    Files.createSymbolicLink(link, Files.createDirectories(state.resolve("task")));
    Properties properties = new Properties();
    properties.put("application.id", "test");
    properties.put("bootstrap.servers", "127.0.0.1:0"); // The driver opens no connection.
    properties.put("state.dir", state.toString());
    properties.put("metrics.recording.level", "DEBUG"); // Turns on RocksDB's statistics.
    properties.putAll(settings);
    return new TopologyTestDriver(topology, properties);
  }

  /** Writes the keys from `first` up to `end`, and flushes them. */
  void write(long first, long end) throws RocksDBException {
    for (long number = first; number < end; number++) {
      store.put(key(number), number);
    }
    database.flush();
  }

  /** Writes to the window store, which opens a new database for each new minute. */
  void openSegment(long minute) {
    driver.getWindowStore("windows").put(minute, minute, minute * SEGMENT.toMillis());
  }

  void checkContents(long end) {
    for (long number = 0; number < end; number++) {
      assertEquals(Long.valueOf(number), store.get(key(number)));
    }
  }

  /** Looks up absent keys, and returns the data blocks read for each 100 of them. */
  double wastedReads(int misses) throws RocksDBException {
    long before = database.dataBlockReads();
    for (long number = 1; number <= misses; number++) {
      assertNull(store.get(key(-number)));
    }
    return 100.0 * (database.dataBlockReads() - before) / misses;
  }

  @Override
  public void close() {
    driver.close();
  }
}
