#pragma once

#include <napi.h>

#include <string>
#include <vector>

namespace erizo {

// A JavaScript value and its name. Reading it as what it is not throws a TypeError with that name.
class Argument {
 public:
  Argument(Napi::Value value, std::string name) : value_(value), name_(std::move(name)) {}

  Argument operator[](const char* key) const;
  bool present() const { return !value_.IsUndefined(); }

  bool boolean() const;
  std::string string() const;
  int64_t integer(int64_t min, int64_t max) const;
  std::vector<Argument> array(size_t maxLength) const;
  Napi::Function function() const;

  [[noreturn]] void reject(const std::string& expected) const;

 private:
  Napi::Value value_;
  std::string name_;
};

}  // namespace erizo
