package ribbon.rocksjava;

import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.TableFormatConfig;
import org.slf4j.LoggerFactory;

/** What the classes for Kafka Streams and Flink have in common. Both hosts bring SLF4J. */
final class HostPolicy {
  private static final String DEFAULT = "bumpedribbon:10:budget";
  private static final String MIGRATE = ":migrate";

  private HostPolicy() {}

  /**
   * Makes the filter for a setting's value, which is null if the setting is absent. The filter is
   * always in migrate mode, since the host's existing files have Bloom filters.
   */
  static RibbonFilter newFilter(String setting, Object value) {
    String policy = value == null ? DEFAULT : value.toString().strip();
    try {
      return new RibbonFilter(policy.contains(MIGRATE) ? policy : policy + MIGRATE);
    } catch (IllegalArgumentException malformed) {
      throw new IllegalArgumentException(
          setting + " is set to \"" + value + "\": " + malformed.getMessage(), malformed);
    }
  }

  /** Returns the table configuration to put a filter in, or null if the format cannot have one. */
  static BlockBasedTableConfig blockBased(TableFormatConfig format) {
    if (format == null) {
      return new BlockBasedTableConfig();
    }
    if (format instanceof BlockBasedTableConfig) {
      return (BlockBasedTableConfig) format;
    }
    LoggerFactory.getLogger(RibbonFilter.class)
        .warn("libribbon's filter is not used: {} takes no filter policy.", format.getClass().getName());
    return null;
  }
}
