package ribbon.rocksjava;

import java.util.Collection;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.state.rocksdb.ConfigurableRocksDBOptionsFactory;
import org.apache.flink.state.rocksdb.RocksDBOptionsFactory;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Filter;
import org.slf4j.LoggerFactory;

/**
 * Gives each RocksDB state of Flink 2 a bumped-ribbon filter. Name it in the configuration:
 *
 * <pre>state.backend.rocksdb.options-factory: ribbon.rocksjava.FlinkOptionsFactory</pre>
 *
 * <p>Existing files keep using their Bloom filters, and no other option changes.
 *
 * <p>A factory of your own can extend this class, or forward {@link #createColumnOptions} to an
 * instance of it. Forward {@link #configure} too, or else the policy is the default one.
 */
public class FlinkOptionsFactory implements ConfigurableRocksDBOptionsFactory {
  private static final long serialVersionUID = 1;

  /**
   * The optional setting that holds the policy string. The default is {@code
   * bumpedribbon:10:budget}, and {@code :migrate} is always implied.
   */
  public static final ConfigOption<String> POLICY =
      ConfigOptions.key("state.backend.rocksdb.ribbon.policy")
          .stringType()
          .noDefaultValue()
          .withDescription("The policy string of libribbon's filter.");

  /** The value of that setting, or null. */
  private String policy;

  /** Flink also calls this in the client and the JobManager. It loads no native code. */
  public FlinkOptionsFactory() {}

  /** Reads {@link #POLICY} into this factory, and returns this factory. */
  @Override
  public RocksDBOptionsFactory configure(ReadableConfig configuration) {
    policy = configuration.getOptional(POLICY).orElse(policy);
    return this;
  }

  /** Returns the options unchanged. */
  @Override
  public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> handlesToClose) {
    return options;
  }

  /**
   * Sets a new filter on the options. Flink uses the filter again after this call, so Flink is the
   * one to close it, through {@code handlesToClose}.
   *
   * @throws IllegalArgumentException if the policy string is malformed
   * @throws UnsupportedOperationException as {@link RibbonFilter#register} does
   */
  @Override
  public ColumnFamilyOptions createColumnOptions(
      ColumnFamilyOptions options, Collection<AutoCloseable> handlesToClose) {
    BlockBasedTableConfig table = HostPolicy.blockBased(options.tableFormatConfig());
    if (table == null) {
      return options;
    }
    Filter filter = HostPolicy.newFilter(POLICY.key(), policy);
    handlesToClose.add(filter);
    options.setTableFormatConfig(table.setFilterPolicy(filter));
    watchForReplacement(table, filter, handlesToClose);
    return options;
  }

  /**
   * Logs, once for each state backend, if Flink replaces the filter. Flink does that after the
   * factory returns. So the backend's first call leaves a watch among its handles, and the calls for
   * its states look at the result.
   */
  private static void watchForReplacement(
      BlockBasedTableConfig table, Filter filter, Collection<AutoCloseable> handles) {
    for (AutoCloseable handle : handles) {
      if (handle instanceof Watch) {
        ((Watch) handle).check();
        return;
      }
    }
    handles.add(new Watch(table, filter));
  }

  private static final class Watch implements AutoCloseable {
    private final BlockBasedTableConfig table;
    private final Filter filter;
    private boolean logged;

    Watch(BlockBasedTableConfig table, Filter filter) {
      this.table = table;
      this.filter = filter;
    }

    void check() {
      if (!logged && table.filterPolicy() != filter) {
        logged = true;
        LoggerFactory.getLogger(FlinkOptionsFactory.class)
            .warn("libribbon's filter was replaced and is not used. Flink puts a Bloom filter in its"
                + " place when state.backend.rocksdb.memory.partitioned-index-filters is true.");
      }
    }

    @Override
    public void close() {
      check();
    }
  }
}
