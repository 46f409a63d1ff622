#pragma once

#include <map>
#include <string>

#include "client.h"

namespace erizo::load {

// A line from the runner: a verb, then `key=value` words. Reading a missing key throws.
class Command {
 public:
  explicit Command(const std::string& line);

  const std::string& verb() const { return verb_; }
  const std::string& text(const std::string& key) const;
  uint32_t number(const std::string& key) const { return std::stoul(text(key)); }
  IpAddress address() const;
  Negotiated negotiated() const;

 private:
  ExtensionMap extensions(const std::string& prefix) const;
  PublishedTrack publishedTrack(const std::string& prefix) const;

  std::string verb_;
  std::map<std::string, std::string> values_;
};

}  // namespace erizo::load
