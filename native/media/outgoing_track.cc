#include "media/outgoing_track.h"

#include "codecs/dependency_descriptor.h"

namespace erizo {
namespace {

constexpr size_t kUsualHeaderSize = 24;

static_assert(kindOfExtension(Extension::kDependencies).maxSize + kMaxDescriptorGrowth <= 255);

}  // namespace

void OutgoingTrack::queue(Forwarding& chosen, const PacketRef& source, Urgency urgency) {
  chosen.out.source = source;
  chosen.out.queuedAt = chosen.now;
  enqueue(history_.add(std::move(chosen.out)), urgency);
}

void OutgoingTrack::enqueue(const OutgoingPacket& packet, Urgency urgency) {
  const size_t size = packet.note().header.payload.size + kUsualHeaderSize + kTransportOverhead;
  output_.enqueue({this, packet.sequence, static_cast<uint16_t>(size), urgency,
                   config_.hasTransportFeedback()});
}

size_t OutgoingTrack::writeHeader(const RtpFields& fields, const OutgoingPacket* packet,
                                  uint16_t transportSequence, MutableBytes out) const {
  const DependencyLayout* layout =
      packet != nullptr && config_.extensions.idOf(Extension::kDependencies) != 0
          ? &packet->note().payload.dependencies
          : nullptr;
  const bool hasDependencies = layout != nullptr && layout->targetCount > 0;
  ExtensionWriter extensions(out.subspan(kRtpFixedHeaderSize), config_.extensions, hasDependencies);
  std::array<uint8_t, 2> number{};
  write16(number, 0, transportSequence);
  extensions.add(Extension::kMid, asBytes(config_.mid));
  extensions.add(Extension::kTransportSequence, number);

  if (packet != nullptr) {
    const auto received = [&](Extension extension) {
      return packet->note().extensions.get(extension, packet->source->bytes());
    };
    extensions.add(Extension::kAudioLevel, received(Extension::kAudioLevel));
    extensions.add(Extension::kVideoOrientation, received(Extension::kVideoOrientation));
    if (hasDependencies) {
      std::array<uint8_t, 255> descriptor{};
      const size_t size =
          rewriteDependencies(received(Extension::kDependencies), *layout,
                              packet->counters.pictureId, packet->layer, descriptor);
      extensions.add(Extension::kDependencies, Bytes(descriptor).first(size));
    }
  }
  const size_t extensionsSize = extensions.finish();
  writeRtpHeader(out, fields, extensionsSize > 0);
  return kRtpFixedHeaderSize + extensionsSize;
}

void OutgoingTrack::maintain(const HeaderRewriter& rewriter, const SourceState& source,
                             Duration retention, Time now) {
  history_.expire(now - retention);
  reporter_.measure(now);
  if (!reporter_.reportDue(now)) return;
  if (const auto clock = rewriter.clock(source)) {
    output_.send(reporter_.makeReport(*clock, now), config_.cname);
  }
}

}  // namespace erizo
