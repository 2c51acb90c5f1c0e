package ribbon.rocksjava;

import java.io.IOException;
import java.lang.reflect.Field;
import org.rocksdb.NativeLibraryLoader;
import org.rocksdb.RocksDB;

/**
 * Loads RocksJava's own native library, without the risk of a hang.
 *
 * <p>If that library fails to link, {@code RocksDB.loadLibrary()} stays in its state LOADING, and in
 * many releases every later call waits for ever. So this class neither causes that state nor calls
 * the method while it lasts.
 */
final class RocksJava {
  private static final int POLLS = 300;
  private static final int MILLISECONDS_PER_POLL = 10;

  private RocksJava() {}

  /** Returns the release, once its library is loaded. */
  static RocksDB.Version load() {
    try {
      awaitOtherLoad();
      if (RocksDB.rocksdbVersion() == null) {
        // This is the step that can fail. Called directly, it leaves no trace when it does.
        NativeLibraryLoader.getInstance().loadLibrary(System.getenv(Libraries.DIRECTORY_VARIABLE));
        RocksDB.loadLibrary();
      }
      return RocksDB.rocksdbVersion();
    } catch (IOException | RuntimeException | LinkageError failure) {
      throw new UnsupportedOperationException(
          "RocksJava cannot load its own native library: " + failure + ". " + Libraries.REMEDY,
          failure);
    }
  }

  /** Waits for a load that another thread has begun. Throws if that load has evidently failed. */
  private static void awaitOtherLoad() {
    boolean interrupted = false;
    try {
      for (int poll = 0; isLoading(); poll++) {
        if (poll == POLLS) {
          throw new IllegalStateException("an earlier call of RocksDB.loadLibrary() failed");
        }
        try {
          Thread.sleep(MILLISECONDS_PER_POLL);
        } catch (InterruptedException later) {
          interrupted = true;
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static boolean isLoading() {
    Object state;
    try {
      Field field = RocksDB.class.getDeclaredField("libraryLoaded");
      field.setAccessible(true);
      state = field.get(null);
    } catch (ReflectiveOperationException | RuntimeException hidden) {
      return false;
    }
    // A thread holds this lock while it unpacks the library, so a slow disk uses up no polls.
    synchronized (NativeLibraryLoader.getInstance()) {
      return String.valueOf(state).equals("LOADING");
    }
  }
}
