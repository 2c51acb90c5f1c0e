package ribbon.rocksjava;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.rocksdb.NativeLibraryLoader;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** What the tests run inside the class loaders that they make. Each step gets a directory. */
public final class Job {
  private Job() {}

  public static void loadRocksDb(Path directory) {
    RocksDB.loadLibrary();
  }

  /** Loads RocksDB from a directory of its own, as Flink does, and then deletes the file. */
  public static void loadRocksDbAndDeleteIt(Path directory) throws IOException {
    NativeLibraryLoader.getInstance().loadLibrary(directory.toString());
    RocksDB.loadLibrary();
    try (Stream<Path> files = Files.list(directory)) {
      Files.delete(files.findFirst().orElseThrow());
    }
  }

  /** Makes a filter before anything else of RocksDB's, and writes a database with it. */
  public static void write(Path directory) throws RocksDBException {
    exercise(directory, Store.options(new RibbonFilter(10)));
  }

  public static void register(Path directory) {
    RibbonFilter.register();
  }

  /** Writes on with the options that the database has saved, and makes no filter. */
  public static void resume(Path directory) throws RocksDBException {
    RocksDB.loadLibrary();
    exercise(directory, EngineTest.savedOptions(directory));
  }

  private static void exercise(Path directory, Options options) throws RocksDBException {
    try (Store store = new Store(directory, options, 3000, 1)) {
      store.write(3000);
      store.compact();
      store.checkContents();
      store.checkFiltered();
    }
  }
}
