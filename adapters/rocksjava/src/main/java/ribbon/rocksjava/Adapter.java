package ribbon.rocksjava;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Properties;
import org.rocksdb.RocksDB;

/**
 * The C++ adapter: picks the build that suits the running RocksDB, and links it to that RocksDB.
 *
 * <p>The JVM keeps the symbols of RocksJava's library private, and each class loader may have a copy
 * of its own, so making them global would send one copy's calls into another. Instead the adapter
 * names the right copy as a library that it needs. The dynamic linker matches that name against the
 * libraries already loaded before it looks for a file, so the file may be long deleted.
 */
final class Adapter {
  /** The needed library's name as built. Padding follows it, to make room for any path. */
  private static final String PLACEHOLDER = "rocksdb-path-goes-here";

  private static boolean loaded;

  private Adapter() {}

  /** Returns the handle of a new policy. */
  static long newPolicy(String policy) {
    load();
    return create(policy);
  }

  /** Makes RocksDB use this jar for a policy that it reads by name, whichever jar it used before. */
  static void register() {
    load();
    claimName();
  }

  /** Loads the adapter and registers its policy, unless that is done. A failure can be retried. */
  private static synchronized void load() {
    if (loaded) {
      return;
    }
    try {
      link();
    } catch (IOException | UnsatisfiedLinkError failure) {
      throw new UnsupportedOperationException(
          "libribbon cannot load a native library: " + failure.getMessage(), failure);
    }
    loaded = true;
  }

  private static void link() throws IOException {
    // Each line is a release, and the _GLIBCXX_USE_CXX11_ABI that its adapter was compiled with.
    Properties releases = new Properties();
    byte[] index = Libraries.read("releases.properties");
    releases.load(new ByteArrayInputStream(index));

    RocksDB.Version version = RocksJava.load();
    String release = version.getMajor() + "." + version.getMinor();
    String builtAbi = releases.getProperty(release);
    if (builtAbi == null) {
      String[] built = new String(index, StandardCharsets.US_ASCII).split("=.\\s*");
      throw refusal(version, "this jar was built for RocksDB " + String.join(", ", built) + " only");
    }

    Locator rocksdb = Locator.find();
    if (rocksdb.stringAbi < 0) {
      throw refusal(version, "its native library does not export RocksDB's libstdc++ symbols");
    }
    if (!builtAbi.equals(Integer.toString(rocksdb.stringAbi))) {
      throw refusal(
          version,
          "it has the std::string ABI of _GLIBCXX_USE_CXX11_ABI=" + rocksdb.stringAbi
              + ", and this jar was built for " + builtAbi);
    }

    byte[] library = Libraries.read("rocksdb-" + release + ".so");
    setNeededLibrary(library, rocksdb.path);
    Libraries.load(library);
    if (!suitsRocksDb()) {
      throw refusal(version, "the adapter was compiled with the headers of another release");
    }
    claimName();
  }

  /** Writes the path over the placeholder, as a C string. */
  private static void setNeededLibrary(byte[] library, byte[] path) throws IOException {
    String bytes = new String(library, StandardCharsets.ISO_8859_1);
    int start = bytes.indexOf(PLACEHOLDER);
    int end = bytes.indexOf('\0', start);
    if (start < 0 || end - start < path.length) {
      throw new IOException("the adapter has no room for the path of RocksDB's library");
    }
    Arrays.fill(library, start, end, (byte) 0);
    System.arraycopy(path, 0, library, start, path.length);
  }

  private static UnsupportedOperationException refusal(RocksDB.Version version, String cause) {
    return new UnsupportedOperationException(
        "libribbon cannot work with this RocksDB " + version + ": " + cause
            + ". See JAVA_RELEASES in libribbon's docs/rocksjava.md.");
  }

  /** Returns false if RocksDB is not the release that the adapter was compiled for. */
  private static native boolean suitsRocksDb();

  private static native void claimName();

  private static native long create(String policy);
}
