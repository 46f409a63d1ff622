#include "transport/ice_lite_back_end.h"

#include "transport/ice_lite_transport.h"

namespace erizo {

IceLiteBackEnd::IceLiteBackEnd(WorkerPool& pool, DatagramPort& port)
    : reader_(pool[0]), port_(port), icePort_(reader_, port.senderOf(reader_.index())) {
  reader_.post([this](Worker& worker) {
    port_.receiveOn(worker, [this](PacketRef packet) { icePort_.receive(std::move(packet)); });
  });
}

IceBackEnd::TransportFactory IceLiteBackEnd::open(ActorRef connection, const IceCredentials& local,
                                                  const IceParameters& /*parameters*/) {
  reader_.post([this, local, connection](Worker&) { icePort_.add(local, connection); });
  return [this](Worker& worker) {
    return std::make_unique<IceLiteTransport>(port_.senderOf(worker.index()), worker.now());
  };
}

void IceLiteBackEnd::close(const IceCredentials& local) {
  reader_.post([this, ufrag = local.ufrag](Worker&) { icePort_.remove(ufrag); });
}

}  // namespace erizo
