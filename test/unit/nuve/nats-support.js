import { connect } from '@nats-io/transport-node';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { NatsStore } from '../../../lib/nuve/nats/nats-store.ts';
import { startNats } from '../support/nats.js';

/** One real nats-server for the file. A cluster's name keeps each test's buckets apart. */
export function useNats() {
  let clusters = 0;
  const nats = {
    newName: () => `cluster${++clusters}`,
    /** On a connection of its own, as another node's would be. */
    async openStore({ server = nats.server, name = nats.newName(), ...options } = {}) {
      const persistence = { maxReconnectAttempts: -1, reconnectTimeWait: 20, reconnectJitter: 0 };
      const connection = await connect({ servers: server.url, ...persistence });
      onTestFinished(() => connection.close());
      const store = await NatsStore.open(connection, { name, replicas: 1, ...options });
      return { store, connection, name };
    },
  };
  beforeAll(async () => {
    nats.server = await startNats();
  });
  afterAll(() => nats.server.close());
  return nats;
}
