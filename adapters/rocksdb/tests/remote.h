// Runs a database's compactions as a remote worker would: through OpenAndCompact, with a policy that
// is new for each job.

#pragma once

#include <rocksdb/version.h>

#include <string>
#include <utility>

#include "tree.h"

class RemoteCompactions final : public db::CompactionService {
 public:
  // The worker's table factory comes from `setup`.
  explicit RemoteCompactions(Tree::Setup setup) : setup_(std::move(setup)) {}

  const char* Name() const override { return "RemoteCompactions"; }
  int jobs_done() const { return jobs_done_; }

  // A Tree runs one compaction at a time.
#if ROCKSDB_MAJOR >= 9
  db::CompactionServiceScheduleResponse Schedule(const db::CompactionServiceJobInfo& job,
                                                 const std::string& input) override {
    return {"job", Run(job, input)};
  }
  db::CompactionServiceJobStatus Wait(const std::string&, std::string* result) override {
#else
  db::CompactionServiceJobStatus StartV2(const db::CompactionServiceJobInfo& job,
                                         const std::string& input) override {
    return Run(job, input);
  }
  db::CompactionServiceJobStatus WaitForCompleteV2(const db::CompactionServiceJobInfo&,
                                                   std::string* result) override {
#endif
    *result = result_;
    return db::CompactionServiceJobStatus::kSuccess;
  }

 private:
  db::CompactionServiceJobStatus Run(const db::CompactionServiceJobInfo& job,
                                     const std::string& input) {
    const db::Options options = Tree::InMemory(setup_);
    db::CompactionServiceOptionsOverride worker;
    worker.env = options.env;
    worker.table_factory = options.table_factory;
    result_.clear();
    if (!db::DB::OpenAndCompact(job.db_name, "/worker", input, &result_, worker).ok()) {
      return db::CompactionServiceJobStatus::kFailure;
    }
    ++jobs_done_;
    return db::CompactionServiceJobStatus::kSuccess;
  }

  const Tree::Setup setup_;
  std::string result_;
  int jobs_done_ = 0;
};
