import { inspect } from 'node:util';
import { askLeastBusy } from './built-in.js';
import type { AgentLoad, Policy } from './policy.js';

const ANY_AGENT = 'ErizoAgent';

export type GetErizoAgent = (agents: Record<string, unknown>, agentId?: string) => unknown;

const rpcIdOf = ({ agentId }: AgentLoad) => `${ANY_AGENT}_${agentId}`;

/** Licode's policies pick only the agent. On each agent, a room keeps one ErizoJS. */
export function fromLicodePolicy(getErizoAgent: GetErizoAgent): Policy {
  return async ({ room, agents }) => {
    const erizoOfRoom = ({ erizos }: AgentLoad) =>
      erizos.find(({ erizoId }) => room.erizoIds.includes(erizoId));
    const current = agents.find(erizoOfRoom);
    const byId = Object.fromEntries(agents.map((agent) => [agent.agentId, toLicodeAgent(agent)]));
    const answer = await getErizoAgent(byId, current?.agentId);

    const agent = answer === ANY_AGENT ? current : agents.find((each) => rpcIdOf(each) === answer);
    if (!agent) {
      if (answer === ANY_AGENT) return askLeastBusy(agents);
      throw new Error(`getErizoAgent returned ${inspect(answer)}, which names no agent`);
    }
    const erizo = erizoOfRoom(agent);
    return erizo ? { erizoId: erizo.erizoId } : { agentId: agent.agentId };
  };
}

function toLicodeAgent(agent: AgentLoad) {
  return {
    info: { id: agent.agentId, rpc_id: rpcIdOf(agent) },
    metadata: {},
    stats: { perc_cpu: agent.cpu, perc_mem: agent.memory },
    timeout: 0,
  };
}
