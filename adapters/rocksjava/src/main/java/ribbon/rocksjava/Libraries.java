package ribbon.rocksjava;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.Locale;
import java.util.Set;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The native libraries in this jar. */
final class Libraries {
  /** The environment variable that tells RocksJava where to unpack its library. */
  static final String DIRECTORY_VARIABLE = "ROCKSDB_SHAREDLIB_DIR";

  static final String REMEDY =
      "If a directory is missing, read-only or mounted noexec, set the environment variable "
          + DIRECTORY_VARIABLE + " to one that is not.";

  /** Matches RocksDB's library in /proc/self/maps. The group is its directory. */
  private static final Pattern MAPPED_ROCKSDB = Pattern.compile(" (/.*)/librocksdb[^/\n]*\n");

  private Libraries() {}

  /** Returns the contents of a file that was built for this platform. */
  static byte[] read(String name) throws IOException {
    String platform =
        System.getProperty("os.name").toLowerCase(Locale.ROOT) + "-" + System.getProperty("os.arch");
    try (InputStream in = Libraries.class.getResourceAsStream(platform + "/" + name)) {
      if (in == null) {
        throw new IOException("this jar has no " + name + " for the platform " + platform);
      }
      return in.readAllBytes();
    }
  }

  /** Loads a library through a temporary file, in the first directory that allows it. */
  static void load(byte[] library) throws IOException {
    StringJoiner failures = new StringJoiner("; ");
    for (String directory : directories()) {
      try {
        load(library, Path.of(directory));
        return;
      } catch (IOException | InvalidPathException | UnsatisfiedLinkError failure) {
        failures.add(failure.toString());
      }
    }
    throw new IOException(failures + ". " + REMEDY);
  }

  /** The file's name is new each time, since the JVM lets only one class loader load a given file. */
  private static void load(byte[] library, Path directory) throws IOException {
    Path file = Files.createTempFile(directory, "libribbon", ".so");
    try {
      Files.write(file, library);
      System.load(file.toAbsolutePath().toString());
    } finally {
      // Unlike Files.delete, this cannot fail a load that has succeeded.
      if (!file.toFile().delete()) {
        file.toFile().deleteOnExit();
      }
    }
  }

  /**
   * Returns RocksJava's default directory, and then the one that its library really came from. A
   * host such as Flink chooses its own, and code can evidently be run from there.
   */
  private static Set<String> directories() {
    Set<String> directories = new LinkedHashSet<>();
    String chosen = System.getenv(DIRECTORY_VARIABLE);
    directories.add(
        chosen == null || chosen.isEmpty() ? System.getProperty("java.io.tmpdir") : chosen);
    try {
      byte[] maps = Files.readAllBytes(Path.of("/proc/self/maps"));
      Matcher found = MAPPED_ROCKSDB.matcher(new String(maps, StandardCharsets.UTF_8));
      while (found.find()) {
        directories.add(found.group(1));
      }
    } catch (IOException noProc) {
      // Only the default is left.
    }
    return directories;
  }
}
