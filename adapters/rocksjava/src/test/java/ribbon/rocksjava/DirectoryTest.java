package ribbon.rocksjava;

import static org.junit.Assert.assertEquals;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.Test;

/** Where the libraries are unpacked. This needs a JVM that has loaded no other RocksDB. */
public final class DirectoryTest extends Loaders {
  @Test
  public void fallsBackToRocksDbsDirectoryOrElseNamesTheRemedy() throws Throwable {
    ClassLoader job = job(engine("9.7"));
    Path rocksdbs = folder();
    run(job, "loadRocksDbAndDeleteIt", rocksdbs);
    Files.delete(rocksdbs);
    String real = System.setProperty("java.io.tmpdir", folder().resolve("missing").toString());
    try {
      checkRefused(job, "missing", rocksdbs.toString(), "ROCKSDB_SHAREDLIB_DIR");
      Files.createDirectory(rocksdbs);
      run(job, "write", folder());
    } finally {
      System.setProperty("java.io.tmpdir", real);
    }
    assertEquals(0, rocksdbs.toFile().list().length);
  }
}
