package ribbon.rocksjava;

import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import org.junit.Test;

/** A published release that the jar was not built for. */
public final class OtherReleaseTest extends Loaders {
  @Test
  public void isRefusedByName() throws Throwable {
    ClassLoader job = job(engine("10.2"));
    String message =
        assertThrows(UnsupportedOperationException.class, () -> run(job, "write", folder()))
            .getMessage();
    assertTrue(message, message.contains("RocksDB 10.2.1"));
    assertTrue(message, message.contains("7.9, 8.3, 8.10, 9.7, 9.8, 9.9, 10.1, 11.8 only"));
  }
}
