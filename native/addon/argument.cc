#include "addon/argument.h"

#include <cmath>

namespace erizo {

Argument Argument::operator[](const char* key) const {
  if (!value_.IsObject()) reject("an object");
  return {value_.As<Napi::Object>().Get(key), name_ + "." + key};
}

bool Argument::boolean() const {
  if (!value_.IsBoolean()) reject("a boolean");
  return value_.As<Napi::Boolean>().Value();
}

std::string Argument::string() const {
  if (!value_.IsString()) reject("a string");
  return value_.As<Napi::String>().Utf8Value();
}

int64_t Argument::integer(int64_t min, int64_t max) const {
  const double number = value_.IsNumber() ? value_.As<Napi::Number>().DoubleValue() : std::nan("");
  if (number != std::floor(number) || number < static_cast<double>(min) ||
      number > static_cast<double>(max)) {
    reject("an integer from " + std::to_string(min) + " to " + std::to_string(max));
  }
  return static_cast<int64_t>(number);
}

std::vector<Argument> Argument::array(size_t maxLength) const {
  if (!value_.IsArray() || value_.As<Napi::Array>().Length() > maxLength) {
    reject("an array of at most " + std::to_string(maxLength) + " items");
  }
  const auto array = value_.As<Napi::Array>();
  const uint32_t length = array.Length();
  std::vector<Argument> items;
  items.reserve(length);
  for (uint32_t index = 0; index < length; ++index) {
    items.emplace_back(array.Get(index), name_ + "[" + std::to_string(index) + "]");
  }
  return items;
}

Napi::Function Argument::function() const {
  if (!value_.IsFunction()) reject("a function");
  return value_.As<Napi::Function>();
}

void Argument::reject(const std::string& expected) const {
  throw Napi::TypeError::New(value_.Env(), name_ + " must be " + expected);
}

}  // namespace erizo
