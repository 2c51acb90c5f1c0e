// Usage: rocksdb-tests SCRATCH_DIRECTORY [NAME_PREFIX]

#include <rocksdb/version.h>

#include <cstdio>
#include <filesystem>

#include "check.h"

namespace {

std::string scratch;
std::string only;
int passed = 0;
int failed = 0;

}  // namespace

std::string ScratchDirectory() { return scratch; }

void Test(const std::string& name, const std::function<void()>& body) {
  if (name.rfind(only, 0) != 0) return;
  std::filesystem::remove_all(scratch);
  std::filesystem::create_directories(scratch);
  try {
    body();
    ++passed;
    std::printf("ok    %s\n", name.c_str());
  } catch (const std::exception& error) {
    ++failed;
    std::printf("FAIL  %s\n      %s\n", name.c_str(), error.what());
  }
  std::fflush(stdout);
  std::filesystem::remove_all(scratch);
}

int main(int argc, char** argv) {
  if (argc < 2 || argc > 3) {
    std::fprintf(stderr, "usage: %s SCRATCH_DIRECTORY [NAME_PREFIX]\n", argv[0]);
    return 2;
  }
  scratch = std::string(argv[1]) + "/db";
  if (argc == 3) only = argv[2];
  std::printf("RocksDB %s\n", ROCKSDB_NAMESPACE::GetRocksVersionAsString().c_str());

  TestNames();
  TestBlocks();
  TestDatabase();
  TestSwitching();
  TestFailures();
  TestDamage();
  TestCharging();
  TestBudgets();
  TestLives();

  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}
