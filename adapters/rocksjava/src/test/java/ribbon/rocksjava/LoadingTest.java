package ribbon.rocksjava;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.Test;

/** Several class loaders in one JVM, as Flink has them. */
public final class LoadingTest extends Loaders {
  private static final String FLINK = "8.10";

  /** The name under which the jar's filters are stored, and the same in another version of the jar. */
  private static final String BLOCK = "ribbon.BumpedRibbon";

  private static final String OTHER_BLOCK = "ribbon.OtherVersion";

  @Test
  public void eachClassLoaderUsesItsOwnRocksDb() throws Throwable {
    List<ClassLoader> jobs = List.of(job(engine(FLINK)), job(engine(FLINK)));
    for (int round = 0; round < 2; round++) {
      for (ClassLoader job : jobs) {
        run(job, "write", folder());
      }
    }
  }

  @Test
  public void findsARocksDbWhoseFileIsDeleted() throws Throwable {
    ClassLoader job = job(engine(FLINK));
    run(job, "loadRocksDbAndDeleteIt", scratch.newFolder("a directory with spaces").toPath());
    run(job, "write", folder());
  }

  @Test
  public void thePolicyOutlivesTheJobThatLoadedIt() throws Throwable {
    ClassLoader engine = engine(FLINK);
    Path database = folder();
    ClassLoader first = job(engine);
    run(first, "write", database);

    // The JVM closes a collected class loader's libraries, and the locator does go.
    long locators = mappedLibraries();
    WeakReference<ClassLoader> collected = new WeakReference<>(first);
    first = null;
    for (int i = 0; i < 600 && (collected.get() != null || mappedLibraries() >= locators); i++) {
      System.gc();
      Thread.sleep(50);
    }
    assertNull(collected.get());

    ClassLoader second = job(engine);
    run(second, "resume", database);
    run(second, "write", folder());
  }

  private static long mappedLibraries() throws IOException {
    try (Stream<String> mappings = Files.lines(Path.of("/proc/self/maps"))) {
      return mappings.filter(line -> line.contains("/libribbon")).count();
    }
  }

  /** Runs a step, which rewrites every file, and checks whose native code built the filters. */
  private static void checkWrittenBy(String block, ClassLoader job, String step, Path database)
      throws Throwable {
    run(job, step, database);
    try (Stream<Path> files = Files.list(database)) {
      Path table = files.filter(file -> file.toString().endsWith(".sst")).findFirst().orElseThrow();
      assertTrue(step + " with " + block, Files.readString(table, ISO_8859_1).contains(block));
    }
  }

  @Test
  public void eachVersionOfTheJarRunsItsOwnNativeCode() throws Throwable {
    String changed = new String(library(FLINK), ISO_8859_1).replace(BLOCK, OTHER_BLOCK);
    ClassLoader engine = engine(FLINK);
    ClassLoader first = job(engine);
    ClassLoader later = job(engine, overlay("rocksdb-" + FLINK + ".so", changed.getBytes(ISO_8859_1)));
    Path database = folder();
    checkWrittenBy(BLOCK, first, "write", database);
    checkWrittenBy(OTHER_BLOCK, later, "write", database);
    checkWrittenBy(BLOCK, first, "write", database);

    // A name in the OPTIONS file goes to the jar that registered last.
    checkWrittenBy(OTHER_BLOCK, later, "resume", database);
    run(first, "register", database);
    checkWrittenBy(BLOCK, first, "resume", database);
  }

  @Test
  public void savedOptionsNeedOnlyRegistering() throws Throwable {
    Path database = folder();
    Path unregistered = folder();
    ClassLoader earlier = job(engine(FLINK));
    run(earlier, "write", database);
    run(earlier, "write", unregistered);

    // Another copy of RocksDB does not know the name until it is registered with that very copy.
    ClassLoader later = job(engine(FLINK));
    AssertionError silent =
        assertThrows(AssertionError.class, () -> run(later, "resume", unregistered));
    assertTrue(silent.getMessage(), silent.getMessage().startsWith("0 reads skipped"));

    run(later, "register", database);
    run(later, "resume", database);
  }
}
