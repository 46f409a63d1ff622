import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { useVirtualClock, World } from './support/world.js';

let world;
beforeEach(async () => {
  useVirtualClock();
  world = await World.start();
});
afterEach(() => vi.useRealTimers());

async function publishFrom(address) {
  const client = await world.connect(address).join(await world.token());
  await client.publish();
  const connectionId = [...world.engine.connections.keys()].at(-1);
  const report = async (status) => {
    world.engine.emit({ type: 'connection-state', connectionId, ...status });
    await world.settle();
  };
  async function findNoPath() {
    await report({ state: 'failed', cause: 'no-ice-check', detail: 'No check' });
    const { message } = client.received.find(({ method }) => method === 'connection-closed').params
      .error;
    expect(world.logs).toContainEqual(
      expect.objectContaining({ msg: 'Connection failed', detail: message }),
    );
    return message;
  }
  return { report, findNoPath };
}

test('the cause changes once another connection has come up', async () => {
  const [first, second, third] = [await publishFrom(), await publishFrom(), await publishFrom()];
  expect(await first.findNoPath()).toMatch(/^No check\. No packet from anyone .* port 40000/);
  await second.report({ state: 'connected' });
  expect(await third.findNoPath()).toMatch(/TURN/);
});

test("the client's signalling address is held against the advertised ones", async () => {
  world.advertised = ['10.0.0.1'];
  const client = await publishFrom('198.51.100.9');
  expect(await client.findNoPath()).toMatch(/10\.0\.0\.1.*198\.51\.100\.9.*--public-ip/);
});
