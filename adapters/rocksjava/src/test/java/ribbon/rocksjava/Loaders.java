package ribbon.rocksjava;

import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/**
 * Class loaders for a test. Each subclass gets a JVM and keeps to one release: two releases of
 * RocksJava share their GNU unique symbols and crash each other, with or without libribbon.
 */
public abstract class Loaders {
  static final Path CLASSES = Path.of("classes");
  static final String NATIVE = "ribbon/rocksjava/linux-" + System.getProperty("os.arch");

  @Rule public final TemporaryFolder scratch = new TemporaryFolder();

  Path folder() throws IOException {
    return scratch.newFolder().toPath();
  }

  /** Returns a directory that replaces one of the jar's native files. */
  Path overlay(String name, byte[] contents) throws IOException {
    Path overlay = folder();
    Files.write(Files.createDirectories(overlay.resolve(NATIVE)).resolve(name), contents);
    return overlay;
  }

  static byte[] library(String release) throws IOException {
    return Files.readAllBytes(CLASSES.resolve(NATIVE).resolve("rocksdb-" + release + ".so"));
  }

  private static URL url(Path path) throws IOException {
    assertTrue(path + " is missing: run `make test-java`", Files.exists(path));
    return path.toUri().toURL();
  }

  /** Returns a class loader with a RocksJava of its own. */
  ClassLoader engine(String release) throws IOException {
    return engine(release, folder());
  }

  /** As above. Files in `overlay` replace those of RocksJava's jar. */
  static ClassLoader engine(String release, Path overlay) throws IOException {
    URL jar = url(Path.of("engines", "rocksdbjni-" + release + ".jar"));
    return new URLClassLoader(new URL[] {url(overlay), jar}, ClassLoader.getPlatformClassLoader());
  }

  ClassLoader job(ClassLoader engine) throws IOException {
    return job(engine, folder());
  }

  /** Returns a class loader with a libribbon of its own. Files in `overlay` replace the jar's. */
  static ClassLoader job(ClassLoader engine, Path overlay) throws IOException {
    URL[] path = {url(overlay), url(CLASSES), home(Job.class), home(Test.class),
      home(org.hamcrest.Matcher.class)};
    return new URLClassLoader(path, engine);
  }

  private static URL home(Class<?> type) {
    return type.getProtectionDomain().getCodeSource().getLocation();
  }

  /** Checks that a filter is refused, and for the same reason at the second try. */
  void checkRefused(ClassLoader job, String... words) {
    for (String step : List.of("write", "register")) {
      String message =
          assertThrows(UnsupportedOperationException.class, () -> run(job, step, folder()))
              .getMessage();
      for (String word : words) {
        assertTrue(message, message.contains(word));
      }
    }
  }

  static void run(ClassLoader job, String step, Path directory) throws Throwable {
    try {
      job.loadClass("ribbon.rocksjava.Job").getMethod(step, Path.class).invoke(null, directory);
    } catch (InvocationTargetException failure) {
      throw failure.getCause();
    }
  }
}
