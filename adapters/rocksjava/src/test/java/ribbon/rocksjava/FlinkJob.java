package ribbon.rocksjava;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.flink.api.common.JobID;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.jobgraph.SavepointRestoreSettings;
import org.apache.flink.runtime.jobmaster.JobResult;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.state.rocksdb.RocksDBKeyedStateBackend;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.util.Collector;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.RocksDB;

/**
 * One run of a Flink job with a keyed state, in which the keys 0, 1, 2 and so on are written. The
 * test feeds it commands through a static queue, so only one job can run at a time.
 */
final class FlinkJob {
  private static final String LOOPBACK = "127.0.0.1";
  private static final String STATE = "values";

  // A record is an action and a key's number.
  private static final long WRITE = 0;
  private static final long EXPECT = 1;
  private static final long MISS = 2;
  private static final long REPORT = 3;

  /** Each command is an action, the first key and the end of the keys. */
  private static final BlockingQueue<long[]> COMMANDS = new LinkedBlockingQueue<>();

  private static volatile CompletableFuture<HostDatabase> report;

  private final MiniCluster cluster;
  private final JobID id;
  private final CompletableFuture<JobResult> result;
  final HostDatabase database;

  /** Starts a cluster that listens on the loopback address only. */
  static MiniCluster startCluster(Path temporary) throws Exception {
    // Flink looks up this machine's name, whatever its settings are.
    String name = Files.readAllLines(Path.of("/proc/sys/kernel/hostname")).get(0);
    Files.writeString(
        Path.of(System.getProperty("jdk.net.hosts.file")), LOOPBACK + " localhost " + name + "\n");

    Map<String, String> settings = new HashMap<>();
    for (String key :
        new String[] {
          "jobmanager.rpc.address", "jobmanager.bind-host", "taskmanager.host",
          "taskmanager.bind-host", "rest.address", "rest.bind-address"
        }) {
      settings.put(key, LOOPBACK);
    }
    settings.put("rest.bind-port", "0");
    settings.put("io.tmp.dirs", temporary.toString());
    MiniCluster cluster =
        new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(Configuration.fromMap(settings))
                .setCommonBindAddress(LOOPBACK)
                .build());
    cluster.start();
    return cluster;
  }

  /** Starts the job from a checkpoint, or with no state if that is null. */
  FlinkJob(MiniCluster cluster, Path checkpoints, String checkpoint, Map<String, String> settings)
      throws Exception {
    Map<String, String> all = new HashMap<>(settings);
    all.put("state.backend.type", "rocksdb");
    all.put("state.backend.rocksdb.metrics.bloom-filter-useful", "true"); // Turns on statistics.
    all.put("execution.checkpointing.dir", checkpoints.toUri().toString());
    all.put("execution.checkpointing.incremental", "true");
    all.put("execution.checkpointing.interval", "1 d");
    all.put("execution.checkpointing.min-pause", "1 d");
    all.put("execution.checkpointing.externalized-checkpoint-retention", "RETAIN_ON_CANCELLATION");
    all.put("execution.buffer-timeout.interval", "1 ms");
    all.put("restart-strategy.type", "none");
    all.put("parallelism.default", "1");
    StreamExecutionEnvironment environment =
        new StreamExecutionEnvironment(Configuration.fromMap(all));
    environment
        .fromSequence(0, Long.MAX_VALUE - 1)
        .flatMap(FlinkJob::nextCommand, Types.LONG)
        .keyBy(record -> HostDatabase.key(record >> 2), Types.LONG)
        .transform("state", Types.LONG, new Keeper());
    JobGraph graph = environment.getStreamGraph().getJobGraph();
    if (checkpoint != null) {
      graph.setSavepointRestoreSettings(SavepointRestoreSettings.forPath(checkpoint));
    }

    this.cluster = cluster;
    COMMANDS.clear();
    id = cluster.submitJob(graph).get(5, MINUTES).getJobID();
    result = cluster.requestJobResult(id);
    database = run(MISS, 0, 0);
    database.awaitCompactions();
  }

  private static void nextCommand(Long tick, Collector<Long> records) throws InterruptedException {
    long[] command = COMMANDS.poll(2, MILLISECONDS);
    if (command != null) {
      for (long number = command[1]; number < command[2]; number++) {
        records.collect(number << 2 | command[0]);
      }
      records.collect(REPORT);
    }
  }

  private static final class Keeper extends AbstractStreamOperator<Long>
      implements OneInputStreamOperator<Long, Long> {
    private static final long serialVersionUID = 1;

    private transient ValueState<Long> state;

    @Override
    public void open() throws Exception {
      state = getPartitionedState(new ValueStateDescriptor<>(STATE, Types.LONG));
    }

    @Override
    public void processElement(StreamRecord<Long> record) throws Exception {
      long action = record.getValue() & 3;
      Long number = record.getValue() >> 2;
      if (action == WRITE) {
        state.update(number);
      } else if (action == REPORT) {
        report.complete(database());
      } else {
        assertEquals(action == EXPECT ? number : null, state.value());
      }
    }

    private HostDatabase database() throws ReflectiveOperationException {
      Class<?> type = RocksDBKeyedStateBackend.class;
      Object backend = getKeyedStateBackend();
      Method family = type.getDeclaredMethod("getColumnFamilyHandle", String.class);
      family.setAccessible(true);
      return new HostDatabase(
          (RocksDB) HostDatabase.field(type, "db", backend),
          (ColumnFamilyHandle) family.invoke(backend, STATE));
    }
  }

  /** Returns once the job has carried out the command. Throws if the job fails. */
  private HostDatabase run(long action, long first, long end) throws Exception {
    report = new CompletableFuture<>();
    COMMANDS.add(new long[] {action, first, end});
    CompletableFuture.anyOf(report, result).get(10, MINUTES);
    if (result.isDone()) {
      throw new ExecutionException(result.get().getSerializedThrowable().orElse(null));
    }
    return report.get();
  }

  /** Writes the keys from `first` up to `end`. Returns a checkpoint, which flushes them. */
  String write(long first, long end) throws Exception {
    run(WRITE, first, end);
    String checkpoint = cluster.triggerCheckpoint(id).get(5, MINUTES);
    database.awaitCompactions();
    return checkpoint;
  }

  void checkContents(long end) throws Exception {
    run(EXPECT, 0, end);
  }

  /** Looks up absent keys, and returns the data blocks read for each 100 of them. */
  double wastedReads(int misses) throws Exception {
    long reads = database.dataBlockReads();
    long skipped = database.counter("bloom.filter.useful");
    run(MISS, -misses, 0);
    reads = database.dataBlockReads() - reads;
    skipped = database.counter("bloom.filter.useful") - skipped;
    assertTrue("the look-ups reach the files", reads + skipped > 0.9 * misses);
    return 100.0 * reads / misses;
  }

  void cancel() throws Exception {
    cluster.cancelJob(id).get(5, MINUTES);
    result.get(5, MINUTES);
  }
}
