import type { Agent } from './agent.js';

const POLL_MS = 100;
const WAIT_FOR_CLIENTS_MS = 30_000;
const WAIT_FOR_RELAYS_MS = 5000;

/**
 * Waits for the controllers to give their places back, and then for other processes to take over
 * the relays. It gives up when time runs out, or when `hasHeirs` says that nobody could.
 */
export async function drainAgent(
  agent: Pick<Agent, 'status' | 'erizo'>,
  hasHeirs: () => boolean,
): Promise<void> {
  async function waitFor(isDone: () => boolean, limitMs: number): Promise<void> {
    const deadline = performance.now() + limitMs;
    while (hasHeirs() && !isDone() && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  /** A process that hangs must not hold the drain up, so no answer is awaited. */
  const relayCounts = new Map<string, number>();
  function hasNoRelays({ erizoId }: { erizoId: string }): boolean {
    if (relayCounts.get(erizoId) === 0) return true;
    agent
      .erizo(erizoId)
      .request('drain', {})
      .then(({ relays }) => relayCounts.set(erizoId, relays))
      .catch(() => undefined);
    return false;
  }

  const hasNoClients = () => agent.status.erizos.every(({ streams }) => streams === 0);
  await waitFor(hasNoClients, WAIT_FOR_CLIENTS_MS);
  await waitFor(() => agent.status.erizos.map(hasNoRelays).every(Boolean), WAIT_FOR_RELAYS_MS);
}
