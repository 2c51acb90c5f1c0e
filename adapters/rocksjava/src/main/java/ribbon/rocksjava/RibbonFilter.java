package ribbon.rocksjava;

import java.math.BigDecimal;
import org.rocksdb.Filter;

/**
 * A bumped-ribbon filter policy, to use in place of {@link org.rocksdb.BloomFilter}:
 *
 * <pre>{@code tableConfig.setFilterPolicy(new RibbonFilter(10));}</pre>
 *
 * <p>Kafka Streams and Flink need no code: see {@link KafkaConfigSetter} and {@link
 * FlinkOptionsFactory}.
 *
 * <p>One filter may serve many column families, databases and threads. Keep it open for as long as
 * anyone may pass its table configuration to {@code setTableFormatConfig}. As with a Bloom filter,
 * that call crashes the JVM if the filter is closed. Flink makes that call after your options
 * factory returns, so there you must add the filter to {@code handlesToClose}. Options and databases
 * that already have the policy hold their own reference to it.
 */
public final class RibbonFilter extends Filter {
  private static final String NAME = "bumpedribbon";

  /**
   * Makes a filter with the false-positive rate of {@code new BloomFilter(bloomBitsPerKey)}, in
   * about two thirds of the space.
   *
   * @param bloomBitsPerKey as for Bloom: below 0.5 means no filter, and other values are brought
   *     into the range 1 to 100
   * @throws IllegalArgumentException if it is not a finite number
   * @throws UnsupportedOperationException as {@link #register} does
   */
  public RibbonFilter(double bloomBitsPerKey) {
    this(policyOf(bloomBitsPerKey));
  }

  /**
   * Makes a filter from a policy string, as an OPTIONS file has it.
   *
   * @param policy such as {@code bumpedribbon:10}, {@code bumpedribbon:10:budget} or {@code
   *     bumpedribbon:20/15/10/0}, each with {@code :migrate} at the end to keep Bloom files filtered
   * @throws IllegalArgumentException if it is not one of libribbon's policies
   * @throws UnsupportedOperationException as {@link #register} does
   */
  public RibbonFilter(String policy) {
    super(Adapter.newPolicy(checked(policy)));
  }

  /**
   * Makes the policy's name known to RocksDB, as the constructors do. Call it before reading
   * options from a file or a string, where RocksDB passes over an unknown name in silence. If
   * several class loaders bring this jar to one RocksDB, the last one to register serves the name.
   *
   * @throws UnsupportedOperationException if this jar cannot work with the running RocksDB or on
   *     this platform; the message names the cause
   */
  public static void register() {
    Adapter.register();
  }

  private static String policyOf(double bits) {
    if (!Double.isFinite(bits)) {
      throw new IllegalArgumentException("bits per key must be a finite number, not " + bits);
    }
    return NAME + ":" + BigDecimal.valueOf(Math.max(0, Math.min(bits, 100))).toPlainString();
  }

  private static String checked(String policy) {
    if (!policy.startsWith(NAME + ":")) {
      throw new IllegalArgumentException(
          "expected a policy such as " + NAME + ":10, not \"" + policy + "\"");
    }
    return policy;
  }
}
