package ribbon.rocksjava;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.Test;

/** Each way in which a supported release can fail to load gives an exception with its cause. */
public final class RefusalTest extends Loaders {
  @Test
  public void refusesTheOtherStringAbi() throws Throwable {
    Path swapped = overlay("releases.properties", "9.7=1\n".getBytes("US-ASCII"));
    checkRefused(job(engine("9.7"), swapped), "std::string", "ABI=0", "built for 1");
  }

  @Test
  public void refusesALibraryThatWasBuiltAmiss() throws Throwable {
    ClassLoader engine = engine("9.7");
    checkRefused(job(engine, posingAs97("9.8")), "headers of another release");
    checkRefused(job(engine, posingAs97("11.8")), "undefined symbol");
  }

  private Path posingAs97(String release) throws IOException {
    return overlay("rocksdb-9.7.so", library(release));
  }

  @Test
  public void refusesAnotherPlatform() throws Throwable {
    ClassLoader job = job(engine("9.7"));
    String real = System.setProperty("os.arch", "s390x");
    try {
      checkRefused(job, "linux-s390x");
    } finally {
      System.setProperty("os.arch", real);
    }
  }
}
