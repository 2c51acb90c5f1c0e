// A minimal test runner.

#pragma once

#include <functional>
#include <sstream>
#include <stdexcept>
#include <string>

#define CHECK(condition) ((condition) ? void() : Fail(__FILE__, __LINE__, #condition))

#define CHECK_OK(expression)                                         \
  do {                                                               \
    const auto status_ = (expression);                               \
    if (!status_.ok()) Fail(__FILE__, __LINE__, status_.ToString()); \
  } while (false)

// Like CHECK(left op right), and shows both values on failure.
#define CHECK_THAT(left, op, right)                                              \
  do {                                                                           \
    const auto left_ = (left);                                                   \
    const auto right_ = (right);                                                 \
    if (!(left_ op right_)) {                                                    \
      std::ostringstream text_;                                                  \
      text_ << #left " " #op " " #right ", with " << left_ << " and " << right_; \
      Fail(__FILE__, __LINE__, text_.str());                                     \
    }                                                                            \
  } while (false)

[[noreturn]] inline void Fail(const char* file, int line, const std::string& what) {
  throw std::runtime_error(std::string(file) + ":" + std::to_string(line) + ": " + what);
}

// Runs `body` unless the command line names other tests, and counts the result.
void Test(const std::string& name, const std::function<void()>& body);

// A directory for the running test's database, empty at its start.
std::string ScratchDirectory();

void TestBlocks();
void TestBudgets();
void TestCharging();
void TestDamage();
void TestDatabase();
void TestFailures();
void TestLives();
void TestNames();
void TestSwitching();
