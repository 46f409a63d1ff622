#include "command.h"

#include <sstream>
#include <stdexcept>

namespace erizo::load {

Command::Command(const std::string& line) {
  std::istringstream words(line);
  words >> verb_;
  for (std::string word; words >> word;) {
    const size_t equals = word.find('=');
    values_[word.substr(0, equals)] = word.substr(equals + 1);
  }
}

const std::string& Command::text(const std::string& key) const {
  const auto found = values_.find(key);
  if (found == values_.end()) throw std::invalid_argument(verb_ + " needs " + key);
  return found->second;
}

IpAddress Command::address() const {
  const auto address = parseIpAddress(text("address"));
  if (address && isIpv4(*address)) return *address;
  throw std::invalid_argument(text("address") + " is not an IPv4 address");
}

Negotiated Command::negotiated() const {
  Negotiated result{.user = static_cast<uint16_t>(number("user")),
                    .server = {address(), static_cast<uint16_t>(number("port"))},
                    .controlling = text("controlling") == "true"};
  result.session.local = {text("local.ufrag"), text("local.pwd")};
  result.session.server = {text("remote.ufrag"), text("remote.pwd")};
  result.session.role = text("setup") == "active" ? DtlsRole::kClient : DtlsRole::kServer;
  result.session.serverFingerprints.push_back({text("hash"), text("fingerprint")});
  if (values_.contains("audio.ssrc")) {
    result.published = {publishedTrack("audio."), publishedTrack("video.")};
  }
  if (values_.contains("receive.streams")) {
    result.received = {.streams = number("receive.streams"),
                       .ssrc = number("receive.ssrc"),
                       .audioPayloadType = static_cast<uint8_t>(number("receive.audio")),
                       .videoPayloadType = static_cast<uint8_t>(number("receive.video")),
                       .extensions = extensions("receive.")};
  }
  return result;
}

ExtensionMap Command::extensions(const std::string& prefix) const {
  ExtensionMap map;
  for (const auto& [key, extension] : {std::pair{"transportCc", Extension::kTransportSequence},
                                       std::pair{"audioLevel", Extension::kAudioLevel}}) {
    if (!values_.contains(prefix + key)) continue;
    map.add(kindOfExtension(extension).uri, static_cast<uint8_t>(number(prefix + key)));
  }
  return map;
}

PublishedTrack Command::publishedTrack(const std::string& prefix) const {
  return {number(prefix + "ssrc"), static_cast<uint8_t>(number(prefix + "payloadType")),
          extensions(prefix)};
}

}  // namespace erizo::load
