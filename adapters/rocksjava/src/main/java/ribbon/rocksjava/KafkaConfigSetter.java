package ribbon.rocksjava;

import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Map;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Filter;
import org.rocksdb.Options;

/**
 * Gives each state store of Kafka Streams a bumped-ribbon filter. Name it in the configuration:
 *
 * <pre>rocksdb.config.setter=ribbon.rocksjava.KafkaConfigSetter</pre>
 *
 * <p>Existing files keep using their Bloom filters. The only other option that this class changes
 * is {@code optimize_filters_for_hits}. It turns that off, so that the last level has filters too.
 *
 * <p>A setter of your own can extend this class, or forward both methods to an instance of it. One
 * instance may serve many stores and threads.
 */
public class KafkaConfigSetter implements RocksDBConfigSetter {
  /**
   * The optional setting that holds the policy string. The default is {@code
   * bumpedribbon:10:budget}, and {@code :migrate} is always implied.
   */
  public static final String POLICY_CONFIG = "rocksdb.ribbon.policy";

  /** The filter of each open store. Store names cannot be the keys, since tasks share them. */
  private final Map<Options, Filter> filters = Collections.synchronizedMap(new IdentityHashMap<>());

  /** Kafka Streams calls this for each store. It loads no native code. */
  public KafkaConfigSetter() {}

  /**
   * Sets a new filter on the store's options. It stays open until {@link #close}, so the caller may
   * change the table configuration and set it again.
   *
   * @throws IllegalArgumentException if the policy string is malformed
   * @throws UnsupportedOperationException as {@link RibbonFilter#register} does
   */
  @Override
  public void setConfig(String storeName, Options options, Map<String, Object> configs) {
    BlockBasedTableConfig table = HostPolicy.blockBased(options.tableFormatConfig());
    if (table == null) {
      return;
    }
    Filter filter = HostPolicy.newFilter(POLICY_CONFIG, configs.get(POLICY_CONFIG));
    options.setTableFormatConfig(table.setFilterPolicy(filter));
    options.setOptimizeFiltersForHits(false);
    closeIfPresent(filters.put(options, filter));
  }

  /** Closes the store's filter. The database is still open then, but holds its own reference. */
  @Override
  public void close(String storeName, Options options) {
    closeIfPresent(filters.remove(options));
  }

  private static void closeIfPresent(Filter filter) {
    if (filter != null) {
      filter.close();
    }
  }
}
