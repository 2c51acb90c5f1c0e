#include "size_fitter.h"

#include <algorithm>
#include <cstdlib>

#if defined(__APPLE__)
#include <malloc/malloc.h>
#elif defined(__FreeBSD__)
#include <malloc_np.h>
#elif defined(__linux__)
#include <malloc.h>
#endif

namespace ribbon::rocks {
namespace {

// Below this, size estimates are too rough to aim at a class, and a class wastes only a few bytes.
constexpr uint64_t kMinKeys = 256;

// Above this rate a filter is near one bit per key, and a smaller size may not hold it at all.
constexpr double kMaxTargetRate = 0.25;

// The most that one filter's rate may exceed the target, as a factor. jemalloc's classes are up to
// 25% apart; at 7 bits per key a filter may thus give up 1.6 bits, which reaches the class below.
constexpr double kMaxRateFactor = 3;
// A filter never drops below two bits per key to spend credit.
constexpr double kMaxRate = 0.25;

// How many bytes the allocator sets aside when asked for `bytes`.
size_t SizeClass(size_t bytes) {
  size_t usable = bytes;
  if (void* probe = std::malloc(bytes)) {
#if defined(__APPLE__)
    usable = malloc_size(probe);
#elif defined(__FreeBSD__) || defined(__linux__)
    usable = malloc_usable_size(probe);
#endif
    std::free(probe);
  }
  // Filling more than a third again would cost more on disk than the lower rate is worth.
  return usable < bytes || usable - bytes > bytes / 3 ? bytes : usable;
}

}  // namespace

std::optional<SizeFitter::Fit> SizeFitter::Choose(const rbn_options& options, uint64_t keys,
                                                  size_t extra_bytes) {
  double target = 0;
  if (keys < kMinKeys || rbn_estimate_rate(&options, 0, keys, &target) != RBN_OK ||
      target > kMaxTargetRate) {
    return std::nullopt;
  }

  double credit;
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    credit = std::min(credit_by_filter_, credit_by_key_ / static_cast<double>(keys));
  }
  // Credit is negative after an estimate fell short, or after two builders spent it at once. This
  // filter then pays it back, unless it belongs to a budget, which has no bits to spare for that.
  const double least_factor = options.accuracy_kind == RBN_ACCURACY_BITS ? 1 : 0.5;
  rbn_options allowed = options;
  allowed.accuracy_kind = RBN_ACCURACY_RATE;
  allowed.accuracy =
      std::min(target * std::clamp(1 + credit, least_factor, kMaxRateFactor), kMaxRate);

  uint64_t bytes = 0;
  if (rbn_estimate_bytes(&allowed, 0, keys, &bytes) != RBN_OK) return std::nullopt;
  return Fit{SizeClass(static_cast<size_t>(bytes) + extra_bytes) - extra_bytes, target};
}

// Paying credit back takes one more bit per key, and the size class adds up to a third.
size_t SizeFitter::MostBytes(size_t plain_bytes, size_t keys) {
  return (plain_bytes + keys / 8) / 3 * 4;
}

void SizeFitter::Record(const Fit& fit, uint64_t keys, double rate) {
  const double earned = 1 - rate / fit.target_rate;
  const std::lock_guard<std::mutex> lock(mutex_);
  credit_by_filter_ += earned;
  credit_by_key_ += earned * static_cast<double>(keys);
}

}  // namespace ribbon::rocks
