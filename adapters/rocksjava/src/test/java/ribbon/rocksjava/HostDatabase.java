package ribbon.rocksjava;

import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.Env;
import org.rocksdb.FlushOptions;
import org.rocksdb.OptionsUtil;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** The counters of a database that Kafka Streams or Flink has opened, with statistics turned on. */
final class HostDatabase {
  private final RocksDB db;
  private final ColumnFamilyHandle family;

  HostDatabase(RocksDB db, ColumnFamilyHandle family) {
    this.db = db;
    this.family = family;
  }

  /** Spreads consecutive numbers over the whole range of keys. */
  static long key(long number) {
    return number * 0x9e3779b97f4a7c15L;
  }

  /** Reads a field that the host does not make public. */
  static Object field(Class<?> type, String name, Object owner) throws ReflectiveOperationException {
    Field field = type.getDeclaredField(name);
    field.setAccessible(true);
    return field.get(owner);
  }

  /** Flushes as a full write buffer would, so that little data makes many files. */
  void flush() throws RocksDBException {
    try (FlushOptions wait = new FlushOptions().setWaitForFlush(true)) {
      db.flush(wait, family);
    }
    awaitCompactions();
  }

  /** Returns once compactions change no more files. This makes every run's counts the same. */
  void awaitCompactions() throws RocksDBException {
    Set<String> before;
    Set<String> files = null;
    do {
      before = files;
      db.pauseBackgroundWork();
      files = db.getLiveFilesMetaData().stream().map(f -> f.fileName()).collect(Collectors.toSet());
      db.continueBackgroundWork();
    } while (!files.equals(before));
  }

  /** Returns the data blocks that were read so far, from the cache or from files. */
  long dataBlockReads() throws RocksDBException {
    return counter("block.cache.data.hit") + counter("block.cache.data.miss");
  }

  long counter(String name) throws RocksDBException {
    String all = db.getProperty("rocksdb.options-statistics");
    Matcher found = Pattern.compile("rocksdb\\." + name + " COUNT : (\\d+)").matcher(all);
    assertTrue(all, found.find());
    return Long.parseLong(found.group(1));
  }

  double bitsPerKey() throws RocksDBException {
    return Store.bitsPerKey(db.getProperty(family, "rocksdb.aggregated-table-properties"));
  }

  /** Returns the lines of the newest OPTIONS file. */
  List<String> options() throws IOException, RocksDBException {
    String name = OptionsUtil.getLatestOptionsFileName(db.getName(), Env.getDefault());
    return Files.readAllLines(Path.of(db.getName(), name)).stream()
        .map(String::strip)
        .collect(Collectors.toList());
  }

  /** Returns the lines of `after` that `before` lacks. */
  static Set<String> changed(List<String> before, List<String> after) {
    Set<String> changed = new TreeSet<>(after);
    changed.removeAll(before);
    return changed;
  }
}
