#include "transport/ice_lite_back_end.h"

#include "transport/ice_lite_transport.h"
#include "transport/tcp_port.h"

namespace erizo {

IceLiteBackEnd::IceLiteBackEnd(WorkerPool& pool, DatagramPort& port)
    : reader_(pool[TcpPort::kRef.worker]), port_(port), icePort_(reader_) {
  reader_.post([this](Worker& worker) {
    port_.receiveOn(worker, [this, &sender = port_.senderOf(worker.index())](PacketRef packet) {
      icePort_.receive(std::move(packet), sender);
    });
  });
}

IceBackEnd::TransportFactory IceLiteBackEnd::open(ActorRef connection, const IceCredentials& local,
                                                  const IceParameters& parameters) {
  reader_.post([this, local, connection, parameters](Worker& worker) {
    icePort_.add(local, connection, parameters, port_.senderOf(worker.index()));
  });
  return [this](Worker& worker) {
    return std::make_unique<IceLiteTransport>(worker, port_.senderOf(worker.index()));
  };
}

void IceLiteBackEnd::restart(ObjectId connection, const IceCredentials& local) {
  reader_.post([this, connection, local](Worker&) { icePort_.restart(connection, local); });
}

void IceLiteBackEnd::close(ObjectId connection) {
  reader_.post([this, connection](Worker&) { icePort_.remove(connection); });
}

uint16_t IceLiteBackEnd::listenOnTcp(uint16_t port) {
  const auto listener = std::make_shared<const TcpListener>(port);
  reader_.post([this, listener](Worker& worker) {
    worker.create<TcpPort>(TcpPort::kRef.id, listener, icePort_);
  });
  return listener->port();
}

}  // namespace erizo
