// The parsers. What each accepts is written out again, and must read back the same.
#include "codecs/h264.h"
#include "codecs/picture_counters.h"
#include "codecs/red.h"
#include "rtp/rtcp_writer.h"
#include "samples.h"
#include "support/av1_descriptors.h"
#include "support/layered_call.h"
#include "targets.h"
#include "transport/dtls_framing.h"
#include "transport/tcp_framing.h"

namespace erizo::fuzz {
namespace {

enum class Parser : uint8_t { kRtp, kRtcp, kPayload, kRed, kDependencies, kDtls, kTcp, kCount };

ExtensionMap extensionsFrom(uint8_t firstId) {
  ExtensionMap map;
  for (const ExtensionKind& kind : kExtensionKinds) map.add(kind.uri, firstId++);
  return map;
}

void checkRtp(Input& input) {
  const ExtensionMap theirs = extensionsFrom(input.byte());
  const ExtensionMap ours = extensionsFrom(1 + input.byte() % 200);
  const Buffer packet = input.rest();
  const auto header = parseRtpHeader(packet);
  if (!header) return;
  check(header->payload.offset + header->payload.size <= std::ssize(packet) &&
            header->extensions.offset + header->extensions.size <= header->payload.offset,
        "extensions and payload lie in the packet, in that order");

  const ExtensionValues values(packet, *header, theirs);
  const bool longValues = values.get(Extension::kDependencies, packet).size() > 16;
  Buffer copy(kRtpFixedHeaderSize + ExtensionWriter::kMaxSize);
  ExtensionWriter writer(MutableBytes(copy).subspan(kRtpFixedHeaderSize), ours, longValues);
  for (uint8_t n = 0; n < uint8_t{kExtensionKinds.size()}; ++n) {
    writer.add(Extension{n}, values.get(Extension{n}, packet));
  }
  copy.resize(kRtpFixedHeaderSize + writer.finish());
  writeRtpHeader(copy, *header, copy.size() > kRtpFixedHeaderSize);
  check(std::equal(&copy[1], copy.data() + kRtpFixedHeaderSize, &packet[1]), "the fields survive");
  const ExtensionValues copied(copy, parseRtpHeader(copy).value(), ours);
  for (uint8_t n = 0; n < uint8_t{kExtensionKinds.size()}; ++n) {
    check(std::ranges::equal(copied.get(Extension{n}, copy), values.get(Extension{n}, packet)),
          "an extension survives a change of ids");
  }
}

void checkRtcp(const Buffer& compound) {
  RtcpLog read;
  readRtcp(compound, read);
  check(read.nacks.size() <= compound.size() / 4 * 17, "a NACK item names at most 17 packets");

  RtcpWriter writer;
  RtcpLog written;
  if (writer.addReceiverReport(1, "name", read.blocks)) written.blocks = read.blocks;
  for (const SenderReport& report : read.senderReports) {
    if (writer.addSenderReport(report, "name")) written.senderReports.push_back(report);
  }
  for (const auto& [ssrc, bitrate] : read.rembs) {
    if (writer.addRemb(1, bitrate, {&ssrc, 1})) written.rembs.emplace_back(ssrc, bitrate);
  }
  for (const uint32_t ssrc : read.keyframeRequests) {
    if (writer.addPli(1, ssrc)) written.keyframeRequests.push_back(ssrc);
  }
  for (const auto& [ssrc, sequence] : read.nacks) {
    const NackItem item{sequence};
    if (writer.addNack(1, ssrc, {&item, 1})) written.nacks.emplace_back(ssrc, sequence);
  }
  for (Buffer message : read.transportFeedback) {
    message.resize(roundUp(message.size(), 4));
    if (writer.addTransportFeedback(1, 2, message)) written.transportFeedback.push_back(message);
  }
  RtcpLog again;
  const auto parts = [](const RtcpLog& log) {
    return std::tie(log.blocks, log.senderReports, log.rembs, log.keyframeRequests, log.nacks,
                    log.transportFeedback);
  };
  check(readRtcp(writer.bytes(), again) && parts(again) == parts(written), "RTCP reads back");
}

void checkLayers(const PayloadInfo& info) {
  check(std::max({info.layer.spatial, info.layer.temporal, info.switchFrom, info.switchTo}) <=
            kTopLayer,
        "a layer can index the tables of layers");
}

void checkPayload(Input& input) {
  const Codec codec = kVideoCodecs[input.byte() % kVideoCodecs.size()];
  const PictureCounters counters{input.word(), input.byte(), input.byte()};
  const Buffer payload = input.rest();
  const auto info = inspectPayload(codec, payload);
  if (!info) return;
  checkLayers(*info);
  if (codec == Codec::kH264 && startsWithPictureParameters(payload)) {
    check((payload[0] & 0x1f) == 24 || !info->entryPoint, "one unit is not both parameter sets");
  }
  Buffer copy = payload;
  writeCounters(copy, info->positions, counters);
  const auto again = inspectPayload(codec, copy);
  check(again && again->layer == info->layer && again->entryPoint == info->entryPoint,
        "new counters leave the meaning as it was");
  writeCounters(copy, info->positions, info->counters);
  check(copy == payload, "counters are written where they were read");
}

void checkRed(const Buffer& payload) {
  const auto red = parseRed(payload);
  if (!red) return;
  Buffer copy(payload.size());
  check(writeRed(std::span(red->blocks).first(red->count), copy) == copy.size() && copy == payload,
        "RED reads back");
}

void checkDependencies(Input& input) {
  DependencyReader server;
  DependencyReader subscriber;
  while (!input.empty()) {
    const uint8_t settings = input.byte();
    const Buffer descriptor = input.chunk(kindOfExtension(Extension::kDependencies).maxSize);
    const bool afterLoss = settings >= 128;
    PayloadInfo info;
    PayloadInfo seen;
    if (!server.read(descriptor, afterLoss, info)) {
      check(!subscriber.read(descriptor, afterLoss, seen), "both readers refuse the same");
      continue;
    }
    checkLayers(info);
    const Layer wanted{static_cast<uint8_t>(settings % 3), static_cast<uint8_t>(settings / 3 % 3)};
    const uint16_t number = info.counters.pictureId + 1000;
    Buffer copy(descriptor.size() + kMaxDescriptorGrowth);
    copy.resize(rewriteDependencies(descriptor, info.dependencies, number, wanted, copy));
    check(subscriber.read(copy, afterLoss, seen) && seen.layer == info.layer &&
              seen.switchTo == info.switchTo && seen.counters.pictureId == number,
          "a rewritten descriptor describes the same frame");
    check(subscriber.chainBroken() == server.chainBroken(), "rewriting keeps the chains");
  }
}

void checkDtls(const Buffer& datagram) {
  if (!isWellFormedDtls(datagram)) return;
  check(!isWellFormedDtls(Bytes(datagram).first(datagram.size() - 1)) &&
            !isWellFormedDtls(join({datagram, {22}})),
        "a DTLS datagram ends with its last record");
}

void checkTcp(Input& input) {
  const size_t readSize = 1 + input.word();
  const Buffer stream = input.rest();
  std::vector<Buffer> expected;
  size_t oversized = 0;
  for (Bytes rest = stream; rest.size() >= 2 && rest.size() - 2 >= read16(rest, 0);) {
    const Bytes frame = rest.subspan(2, read16(rest, 0));
    rest = rest.subspan(2 + frame.size());
    if (frame.size() > TcpDeframer::kMaxFrameSize) {
      ++oversized;
    } else if (!frame.empty()) {
      expected.emplace_back(frame.begin(), frame.end());
    }
  }

  TcpDeframer deframer;
  std::vector<Buffer> frames;
  for (size_t at = 0; at < stream.size(); at += readSize) {
    oversized -=
        deframer.read(Bytes(stream).subspan(at, std::min(readSize, stream.size() - at)),
                      [&](Bytes frame) { frames.emplace_back(frame.begin(), frame.end()); });
  }
  check(frames == expected && oversized == 0, "the frames are the same wherever reads end");
}

void runPackets(Input input) {
  switch (input.choice<Parser>()) {
    case Parser::kRtp:
      return checkRtp(input);
    case Parser::kRtcp:
      return checkRtcp(input.rest());
    case Parser::kPayload:
      return checkPayload(input);
    case Parser::kRed:
      return checkRed(input.rest());
    case Parser::kDependencies:
      return checkDependencies(input);
    case Parser::kDtls:
      return checkDtls(input.rest());
    default:
      return checkTcp(input);
  }
}

std::vector<Buffer> packetSeeds() {
  const RtpFields fields{10, 20, 30, kVp8Type, true};
  const Buffer elements = join({extensionElement(1, "video"), extensionElement(6, "12")});
  const Buffer keyDescriptor = descriptorOf(true, {0, 0}, 1);
  std::vector<Buffer> seeds{
      step(Parser::kRtp, join({{1, 0}, rtpPacket(fields, {1, 2, 3}, elements)})),
      step(Parser::kRtp,
           join({{1, 20}, twoByteRtpPacket(fields, {1}, twoByteElement(7, keyDescriptor))})),
      step(Parser::kRtp, join({{1, 0}, paddingPacket(fields)})),
      step(Parser::kRtcp, everyRtcpPart(10)),
      step(Parser::kRed, redPayload(kOpusType)),
      step(Parser::kDependencies, join({{0},
                                        chunkOf(keyDescriptor),
                                        {4},
                                        chunkOf(descriptorOf(true, {1, 0}, 2)),
                                        {128},
                                        chunkOf(descriptorOf(false, {1, 1}, 4))})),
      step(Parser::kDtls, join({dtlsRecord(22, 0, {1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 2, 7, 7}),
                                dtlsRecord(20, 0, {1}), dtlsRecord(21, 0, {1, 0}),
                                dtlsRecord(23, 1, Buffer(30))})),
      step(Parser::kTcp, join({{0, 2},
                               chunkOf({1, 2, 3}),
                               chunkOf({}),
                               chunkOf(Buffer(TcpDeframer::kMaxFrameSize + 1)),
                               chunkOf({4})})),
  };
  for (uint8_t index = 0; index < uint8_t{kVideoCodecs.size()}; ++index) {
    for (const Picture& picture : {Picture{true, {0, 0}, 1}, Picture{false, {1, 1}, 2}}) {
      seeds.push_back(step(Parser::kPayload, join({{index, 1, 2, 3, 4},
                                                   videoPayload(kVideoCodecs[index], picture)})));
    }
  }
  return seeds;
}

}  // namespace

const Target kPackets{"packets", runPackets, packetSeeds};

}  // namespace erizo::fuzz
