import { inspect } from 'node:util';
import { askLeastBusy, nearestAgents } from './built-in.js';
import type { AgentLoad, Policy } from './policy.js';

const ANY_AGENT = 'ErizoAgent';

export type GetErizoAgent = (agents: Record<string, unknown>, agentId?: string) => unknown;

const rpcIdOf = ({ agentId }: AgentLoad) => `${ANY_AGENT}_${agentId}`;

/** Licode's policies pick only the agent. On each agent, a room keeps one ErizoJS. */
export function fromLicodePolicy(getErizoAgent: GetErizoAgent): Policy {
  return async (request) => {
    const { room, agents } = request;
    const nearest = nearestAgents(request);
    const erizoOfRoom = ({ erizos }: AgentLoad) =>
      erizos.find(({ erizoId }) => room.erizoIds.includes(erizoId));
    const current = nearest.find(erizoOfRoom);
    const byId = Object.fromEntries(agents.map((agent) => [agent.agentId, toLicodeAgent(agent)]));
    const answer = await getErizoAgent(byId, current?.agentId);

    const agent = answer === ANY_AGENT ? current : agents.find((each) => rpcIdOf(each) === answer);
    if (!agent) {
      if (answer === ANY_AGENT) return askLeastBusy(nearest);
      throw new Error(`getErizoAgent returned ${inspect(answer)}, which names no agent`);
    }
    const erizo = erizoOfRoom(agent);
    return erizo ? { erizoId: erizo.erizoId } : { agentId: agent.agentId };
  };
}

function toLicodeAgent(agent: AgentLoad) {
  return {
    info: { id: agent.agentId, rpc_id: rpcIdOf(agent) },
    metadata: agent.region === undefined ? {} : { region: agent.region },
    stats: { perc_cpu: agent.cpu, perc_mem: agent.memory },
    timeout: 0,
  };
}
