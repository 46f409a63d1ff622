import type { KnownAgent } from '../../rpc/media-plane.js';
import type { AgentLoad } from './policy.js';

/** Leaves out what is no part of the public interface. */
export function loadOf(agent: KnownAgent): AgentLoad {
  const { agentId, region, isLocal, cpu, memory, maxProcesses, erizos } = agent;
  return {
    agentId,
    ...(region !== undefined && { region }),
    local: isLocal,
    cpu,
    memory,
    maxProcesses,
    erizos: erizos.map(({ erizoId, slot, rooms, streams, cpu }) => ({
      erizoId,
      slot,
      rooms,
      streams,
      cpu,
    })),
  };
}

/** The agents that can take more, as if their overloaded processes did not exist. */
export function withCapacity(agents: KnownAgent[]): KnownAgent[] {
  return agents
    .map((agent) => {
      const erizos = agent.erizos.filter(({ overloaded }) => !overloaded);
      const maxProcesses = agent.maxProcesses - (agent.erizos.length - erizos.length);
      return { ...agent, erizos, maxProcesses };
    })
    .filter(({ maxProcesses }) => maxProcesses > 0);
}
