package ribbon.rocksjava;

import static org.junit.Assert.assertTrue;

import java.util.Map;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Filter;
import org.rocksdb.Options;

/**
 * One budget policy for all stores of an application, as a user's own setter may have it. Kafka's
 * stores log nothing, and a window store keeps opening new ones.
 */
public final class KafkaSharedPolicyTest {
  private static final int FLUSHES = 400;
  private static final int KEYS_PER_FLUSH = 1000;
  private static final int MOMENTS = 12;
  private static final int MISSES = 40_000;

  @Rule public final TemporaryFolder scratch = new TemporaryFolder();

  /** Gives every store the same filter. */
  public static final class SharingSetter implements RocksDBConfigSetter {
    private static final Filter FILTER = new RibbonFilter("bumpedribbon:10:budget:migrate");

    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      BlockBasedTableConfig table = (BlockBasedTableConfig) options.tableFormatConfig();
      options.setTableFormatConfig(table.setFilterPolicy(FILTER)).setOptimizeFiltersForHits(false);
    }

    @Override
    public void close(String store, Options options) {}
  }

  /** Returns the large store's wasted reads over the second half of its life, and checks its bits. */
  private double wastedReads(String name, Map<String, ?> settings) throws Exception {
    double wasted = 0;
    double mostBits = 0;
    try (KafkaApplication large = new KafkaApplication(scratch.newFolder().toPath(), settings);
        KafkaApplication small = new KafkaApplication(scratch.newFolder().toPath(), settings)) {
      for (int flush = 0; flush < FLUSHES; flush++) {
        large.write(flush * KEYS_PER_FLUSH, (flush + 1) * KEYS_PER_FLUSH);
        if (flush % 3 == 0) {
          small.write(flush * 100, flush * 100 + 300);
          small.openSegment(flush / 3);
        }
        int left = FLUSHES - 1 - flush;
        if (left % 17 == 0 && left / 17 < MOMENTS) {
          wasted += large.wastedReads(MISSES) / MOMENTS;
          mostBits = Math.max(mostBits, large.database.bitsPerKey());
          mostBits = Math.max(mostBits, small.database.bitsPerKey());
        }
      }
    }
    System.out.printf(
        "%s: %.3f wasted reads per 100 misses, at most %.2f bits per key%n", name, wasted, mostBits);
    assertTrue(name + " takes " + mostBits + " bits", mostBits <= 10.6);
    return wasted;
  }

  @Test
  public void wastesLittleMoreThanAPolicyForEachStore() throws Exception {
    double each = wastedReads("A policy for each store", KafkaTest.RIBBON);
    double shared = wastedReads("One policy for all", Map.of(KafkaTest.SETTER, SharingSetter.class));
    assertTrue(shared + " against " + each, shared <= 1.5 * each);
  }
}
