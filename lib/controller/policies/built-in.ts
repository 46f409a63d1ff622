import { createHash } from 'node:crypto';
import type { AgentLoad, ErizoLoad, PlacementChoice, PlacementRequest, Policy } from './policy.js';

/** Smaller differences in CPU use are noise, and the number of streams decides. */
const CPU_STEP = 0.1;

/** A room keeps its ErizoJS, so each client needs one connection. */
const onePerRoom: Policy = ({
  room: {
    erizoIds: [erizoId],
  },
  agents,
}) => (erizoId === undefined ? askLeastBusy(agents) : { erizoId });

/** A room takes more ErizoJS until it has its limit, and each stream goes to the least loaded. */
const spread: Policy = ({ room, agents, maxErizosUsedByRoom }) => {
  const mayGrow = room.erizoIds.length < maxErizosUsedByRoom;
  const withSpace = agents.filter(hasSpace);
  if (mayGrow && withSpace.length > 0) return askLeastBusy(withSpace);
  const { erizoId } = agents
    .flatMap(({ erizos }) => erizos)
    .filter((erizo) => mayGrow || room.erizoIds.includes(erizo.erizoId))
    .reduce((best, erizo) => (isLighter(erizo, best) ? erizo : best));
  return { erizoId };
};

/** Rendezvous hashing of the room's id: a process that comes or goes moves only its own share. */
const roomHash: Policy = ({ room, agents }) => {
  const [current] = room.erizoIds;
  if (current !== undefined) return { erizoId: current };
  const scored = agents.flatMap(({ agentId, erizos }) =>
    erizos.map(({ erizoId, slot }) => {
      const hash = createHash('sha256').update(JSON.stringify([room.id, agentId, slot]));
      return { erizoId, score: hash.digest().readUInt32BE() };
    }),
  );
  const [best] = scored.sort((a, b) => b.score - a.score);
  // With no spare process running, the pool would otherwise never grow.
  const starved = agents.filter(
    (agent) => hasSpace(agent) && agent.erizos.every(({ streams }) => streams > 0),
  );
  if (starved.length > 0) return askLeastBusy(starved);
  return best ? { erizoId: best.erizoId } : askLeastBusy(agents);
};

const DEFAULT_POLICY = nearby(onePerRoom);

export const BUILT_IN_POLICIES = new Map([
  ['one-per-room', DEFAULT_POLICY],
  ['spread', nearby(spread)],
  ['room-hash', nearby(roomHash)],
  ['default_policy.js', DEFAULT_POLICY],
]);

/** The agent of the client's own node, or else those of its region, or else all. */
export function nearestAgents({ agents, region }: PlacementRequest): AgentLoad[] {
  const local = agents.filter((agent) => agent.local);
  const regional = agents.filter((agent) => agent.region === region);
  return [local, regional].find(({ length }) => length > 0) ?? agents;
}

/** Shows a policy only the nearest agents. */
function nearby(policy: Policy): Policy {
  return (request) => {
    const agents = nearestAgents(request);
    const erizoIds = runningOn(agents, request.room.erizoIds);
    return policy({ ...request, agents, room: { ...request.room, erizoIds } });
  };
}

export function runningOn(agents: AgentLoad[], erizoIds: Iterable<string>): string[] {
  const running = new Set(agents.flatMap(({ erizos }) => erizos.map(({ erizoId }) => erizoId)));
  return [...erizoIds].filter((erizoId) => running.has(erizoId));
}

export function askLeastBusy(agents: AgentLoad[]): PlacementChoice {
  return { agentId: agents.reduce((best, next) => (next.cpu < best.cpu ? next : best)).agentId };
}

export function hasSpace({ erizos, maxProcesses }: AgentLoad): boolean {
  return erizos.length < maxProcesses || erizos.some(({ streams }) => streams === 0);
}

function isLighter(a: ErizoLoad, b: ErizoLoad): boolean {
  return Math.abs(a.cpu - b.cpu) >= CPU_STEP ? a.cpu < b.cpu : a.streams < b.streams;
}
