// The native half of Adapter.java. It is compiled with the C++ adapter, once for each release.

#include <jni.h>
#include <rocksdb/convenience.h>
#include <rocksdb/filter_policy.h>

#include <exception>
#include <memory>
#include <string>

#include "policy.h"

namespace ribbon::java {
namespace {

namespace db = ROCKSDB_NAMESPACE;

// What the handle of an org.rocksdb.Filter points to. RocksJava deletes it.
using Handle = std::shared_ptr<const db::FilterPolicy>;

void Throw(JNIEnv* env, const char* type, const char* message) {
  if (const jclass found = env->FindClass(type)) env->ThrowNew(found, message);
}

// Runs `body`, and turns a C++ exception into a Java one.
template <typename Body>
auto Guarded(JNIEnv* env, Body body) -> decltype(body()) {
  try {
    return body();
  } catch (const std::bad_alloc& failure) {
    Throw(env, "java/lang/OutOfMemoryError", failure.what());
  } catch (const std::exception& failure) {
    Throw(env, "java/lang/IllegalStateException", failure.what());
  }
  return decltype(body())();
}

std::string Text(JNIEnv* env, jstring text) {
  std::string bytes(static_cast<size_t>(env->GetStringUTFLength(text)), '\0');
  env->GetStringUTFRegion(text, 0, env->GetStringLength(text), bytes.data());
  return bytes;
}

// The factories of this copy of the adapter. Several class loaders can share one RocksDB, and each
// brings a copy, perhaps of another version.
const std::shared_ptr<db::ObjectLibrary>& OwnFactories() {
  static const auto library = [] {
    auto made = std::make_shared<db::ObjectLibrary>("libribbon");
    ribbon_rocksdb_register(*made, "");
    return made;
  }();
  return library;
}

// Makes a policy with this copy's code. Returns null, and sets `error`, for a malformed name.
Handle NewOwnPolicy(const std::string& name, std::string* error) {
  std::unique_ptr<const db::FilterPolicy> policy;
  if (const auto factory = OwnFactories()->FindFactory<const db::FilterPolicy>(name)) {
    factory(name, &policy, error);
  }
  return policy;
}

// Whether RocksDB uses this copy's code for a policy that it reads by name. Each copy returns its
// own string from Name(), so the addresses are compared.
bool RocksDBUsesThisCopy() {
  const std::string name = "bumpedribbon:10";
  std::string error;
  Handle found;
  return db::FilterPolicy::CreateFromString(db::ConfigOptions(), name, &found).ok() &&
         found != nullptr && found->Name() == NewOwnPolicy(name, &error)->Name();
}

}  // namespace

extern "C" JNIEXPORT jboolean JNICALL Java_ribbon_rocksjava_Adapter_suitsRocksDb(JNIEnv* env,
                                                                                 jclass) {
  return Guarded(env, rocks::CheckRunningVersion);
}

extern "C" JNIEXPORT void JNICALL Java_ribbon_rocksjava_Adapter_claimName(JNIEnv* env, jclass) {
  Guarded(env, [] {
    // RocksDB asks the library that was added last first.
    if (!RocksDBUsesThisCopy()) db::ObjectRegistry::Default()->AddLibrary(OwnFactories());
  });
}

extern "C" JNIEXPORT jlong JNICALL Java_ribbon_rocksjava_Adapter_create(JNIEnv* env, jclass,
                                                                        jstring text) {
  return Guarded(env, [&]() -> jlong {
    const std::string name = Text(env, text);
    std::string error;
    if (const Handle policy = NewOwnPolicy(name, &error)) {
      return reinterpret_cast<jlong>(new Handle(policy));
    }
    Throw(env, "java/lang/IllegalArgumentException", (error + ", not \"" + name + '"').c_str());
    return 0;
  });
}

}  // namespace ribbon::java
