package ribbon.rocksjava;

import static org.junit.Assert.assertThrows;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.Before;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.Timeout;

/** RocksJava's own library does not link. After that, RocksDB.loadLibrary() of 8.10 never returns. */
public final class BrokenRocksJavaTest extends Loaders {
  @Rule public final Timeout hang = Timeout.seconds(600);

  private Path broken;

  @Before
  public void makeAnEmptyLibrary() throws IOException {
    broken = Files.write(folder().resolve("librocksdbjni-linux64.so"), new byte[0]);
  }

  private ClassLoader brokenJob(String release) throws IOException {
    return job(engine(release, broken.getParent()));
  }

  @Test
  public void everyCallNamesTheCauseUntilItIsRepaired() throws Throwable {
    ClassLoader job = brokenJob("8.10");
    checkRefused(job, "RocksJava cannot load its own", "UnsatisfiedLinkError", "ROCKSDB_SHAREDLIB_DIR");
    Files.delete(broken);
    run(job, "write", folder());
  }

  @Test
  public void theHostsOwnFailureComesFirst() throws Throwable {
    ClassLoader job = brokenJob("8.10");
    assertThrows(UnsatisfiedLinkError.class, () -> run(job, "loadRocksDb", folder()));
    checkRefused(job, "an earlier call of RocksDB.loadLibrary() failed");
  }

  @Test
  public void anOlderReleaseFailsInItsClassInitializer() throws Throwable {
    checkRefused(brokenJob("7.9"), "RocksJava cannot load its own");
  }
}
