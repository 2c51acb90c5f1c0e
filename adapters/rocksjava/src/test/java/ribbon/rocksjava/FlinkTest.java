package ribbon.rocksjava;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import java.util.logging.Logger;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.state.rocksdb.RocksDBOptionsFactory;
import org.apache.flink.util.ExceptionUtils;
import org.junit.AfterClass;
import org.junit.Before;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Filter;

/** FlinkOptionsFactory in a local Flink cluster. */
public final class FlinkTest {
  private static final String FACTORY = "state.backend.rocksdb.options-factory";
  private static final String POLICY = "state.backend.rocksdb.ribbon.policy";
  private static final Map<String, String> BLOOM =
      Map.of("state.backend.rocksdb.use-bloom-filter", "true");
  private static final Map<String, String> RIBBON =
      with(BLOOM, FACTORY, "ribbon.rocksjava.FlinkOptionsFactory");

  private static final int KEYS_PER_CHECKPOINT = 10_000;
  private static final int CHECKPOINTS = 6;
  private static final int MISSES = 30_000;

  @ClassRule public static final TemporaryFolder SCRATCH = new TemporaryFolder();

  private static final Logger LOG = Logger.getLogger(FlinkOptionsFactory.class.getName());
  private static final List<String> WARNINGS = new CopyOnWriteArrayList<>();
  private static MiniCluster cluster;

  @BeforeClass
  public static void startCluster() throws Exception {
    cluster = FlinkJob.startCluster(SCRATCH.newFolder().toPath());
    LOG.setFilter(record -> WARNINGS.add(record.getMessage()));
  }

  @AfterClass
  public static void stopCluster() throws Exception {
    cluster.close();
  }

  @Before
  public void forgetWarnings() {
    WARNINGS.clear();
  }

  private static Map<String, String> with(Map<String, String> settings, String key, String value) {
    Map<String, String> more = new HashMap<>(settings);
    more.put(key, value);
    return more;
  }

  private static FlinkJob start(String checkpoint, Map<String, String> settings) throws Exception {
    return new FlinkJob(cluster, SCRATCH.newFolder().toPath(), checkpoint, settings);
  }

  /** A run of the job that restores a checkpoint, and then writes keys and takes checkpoints. */
  private static final class Run {
    /** The wasted reads right after the restore, and then after each checkpoint. */
    final List<Double> wasted = new ArrayList<>();

    double bitsPerKey;
    String checkpoint;
    long keys;

    Run() {}

    Run(String name, Run earlier, Map<String, String> settings, int checkpoints) throws Exception {
      FlinkJob job = start(earlier.checkpoint, settings);
      keys = earlier.keys;
      if (keys > 0) {
        wasted.add(job.wastedReads(MISSES));
      }
      for (int i = 0; i < checkpoints; i++) {
        checkpoint = job.write(keys, keys += KEYS_PER_CHECKPOINT);
        wasted.add(job.wastedReads(MISSES));
      }
      job.checkContents(keys);
      bitsPerKey = job.database.bitsPerKey();
      job.cancel();
      System.out.printf("%s: %.2f bits per key, and wasted reads per 100 misses:", name, bitsPerKey);
      wasted.forEach(reads -> System.out.printf(" %.2f", reads));
      System.out.println();
    }

    double last() {
      return wasted.get(wasted.size() - 1);
    }
  }

  @Test
  public void aCheckpointFromBloomNeverGetsWorseAndEndsFarBetter() throws Exception {
    Run old = new Run("Bloom", new Run(), BLOOM, CHECKPOINTS);
    Run bloom = new Run("Bloom, restored under Bloom", old, BLOOM, CHECKPOINTS + 2);
    Run ours = new Run("Bloom, restored under libribbon", old, RIBBON, CHECKPOINTS + 2);
    for (int moment = 0; moment < ours.wasted.size(); moment++) {
      assertTrue("at moment " + moment, ours.wasted.get(moment) <= bloom.wasted.get(moment));
    }
    assertTrue(ours.last() < bloom.last() / 5);
    assertEquals(10, ours.bitsPerKey, 0.6);

    assertEquals(ours.last(), new Run("libribbon, restored", ours, RIBBON, 0).last(), 0);
    Run back = new Run("libribbon, restored under Bloom", ours, BLOOM, 4);
    assertTrue("compaction brings Bloom filters back", back.last() < 5);
    assertEquals(List.of(), WARNINGS);
  }

  private static List<String> options(Map<String, String> settings) throws Exception {
    FlinkJob job = start(null, settings);
    List<String> options = job.database.options();
    job.cancel();
    return options;
  }

  @Test
  public void changesOnlyThePolicyWhichASettingGives() throws Exception {
    // Flink's default is no filter at all.
    Map<String, String> tuned = Map.of("state.backend.rocksdb.block.blocksize", "8 kb");
    List<String> before = options(tuned);
    assertTrue(before.contains("block_size=8192"));
    Map<String, String> ours = with(tuned, FACTORY, RIBBON.get(FACTORY));
    assertEquals(
        Set.of("filter_policy=bumpedribbon:10:budget:migrate"),
        HostDatabase.changed(before, options(ours)));
    assertEquals(
        Set.of("filter_policy=bumpedribbon:12:migrate"),
        HostDatabase.changed(before, options(with(ours, POLICY, "bumpedribbon:12"))));
  }

  @Test
  public void aMalformedPolicyFailsTheJobAndNamesTheSetting() {
    String trace =
        ExceptionUtils.stringifyException(
            assertThrows(ExecutionException.class, () -> start(null, with(RIBBON, POLICY, "10"))));
    assertTrue(trace, trace.contains(POLICY + " is set to \"10\""));
  }

  @Test
  public void logsOnceThatPartitionedFiltersReplaceOurs() throws Exception {
    String partitioned = "state.backend.rocksdb.memory.partitioned-index-filters";
    List<String> options = options(with(RIBBON, partitioned, "true"));
    assertFalse(options.toString(), options.toString().contains("bumpedribbon"));
    assertEquals(1, WARNINGS.size());
    assertTrue(WARNINGS.get(0), WARNINGS.get(0).contains(partitioned));
  }

  /** Forwards to libribbon's factory, and sets the table configuration again afterwards. */
  public static final class OwnFactory implements RocksDBOptionsFactory {
    private static final long serialVersionUID = 1;
    static final List<Filter> FILTERS = new CopyOnWriteArrayList<>();

    @Override
    public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> handles) {
      return options;
    }

    @Override
    public ColumnFamilyOptions createColumnOptions(
        ColumnFamilyOptions options, Collection<AutoCloseable> handles) {
      new FlinkOptionsFactory().createColumnOptions(options, handles);
      BlockBasedTableConfig table = (BlockBasedTableConfig) options.tableFormatConfig();
      FILTERS.add(table.filterPolicy());
      return options.setTableFormatConfig(table.setBlockSize(2048));
    }
  }

  @Test
  public void servesAUsersOwnFactoryAndHasFlinkCloseTheFilters() throws Exception {
    FlinkJob job = start(null, Map.of(FACTORY, OwnFactory.class.getName()));
    job.write(0, KEYS_PER_CHECKPOINT);
    assertTrue(job.wastedReads(MISSES) < 1);
    assertTrue(job.database.options().contains("block_size=2048"));
    assertTrue(OwnFactory.FILTERS.stream().allMatch(Filter::isOwningHandle));
    job.cancel();
    assertFalse(OwnFactory.FILTERS.stream().anyMatch(Filter::isOwningHandle));
  }
}
