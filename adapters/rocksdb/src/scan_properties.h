// The table properties of a scan filter. Files store their names, so these can never change.

#pragma once

#include <string_view>

namespace ribbon::rocks::scan {

// The scan filter's blob, which records its own cuts.
inline constexpr std::string_view kFilter = "ribbon.scan.filter";
// The file's last key, not counting range tombstones. It is empty if there is none.
inline constexpr std::string_view kLastKey = "ribbon.scan.last_key";
// An empty property, which is present if the options said that RocksDB would checksum the file.
inline constexpr std::string_view kChecksummed = "ribbon.scan.checksummed";

// The only comparator whose order is that of a scan filter. With timestamps it has another name.
inline constexpr std::string_view kBytewise = "leveldb.BytewiseComparator";

}  // namespace ribbon::rocks::scan
