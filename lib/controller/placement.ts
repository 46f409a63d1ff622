import type { Logger } from '../logging/logger.js';
import { agentIdOf } from '../protocol/agent.js';
import { ErizoError } from '../protocol/errors.js';
import type { Bus } from '../rpc/bus/bus.js';
import type { KnownAgent, MediaPlane } from '../rpc/media-plane.js';
import { Homes } from './homes.js';
import type { Member } from './member.js';
import { hasSpace, runningOn } from './policies/built-in.js';
import { consult } from './policies/consult.js';
import type { NamedPolicy } from './policies/load.js';
import { loadOf, withCapacity } from './policies/offer.js';
import type { AgentLoad, PlacementChoice, PlacementRequest } from './policies/policy.js';
import type { Room } from './room.js';
import type { Claim, RoomStream, Route, StreamDescription } from './stream.js';

/** With the policy's and the agent's own deadlines, this keeps a reply within the client's 20 s. */
const MAX_QUEUE_WAIT_MS = 8000;

export interface PlacementSettings {
  policy: NamedPolicy;
  allowSinglePC: boolean;
  maxErizosUsedByRoom: number;
}

interface Question extends Pick<PlacementRequest, 'action'> {
  member: Member;
  description: StreamDescription;
  wantsSinglePC: boolean;
}

interface Answer {
  agentId: string;
  /** Unless the agent is to choose. */
  erizoId: string | undefined;
  allowsSinglePC: boolean;
  /** Whether the client's home is to be used. */
  relays: boolean;
}

/** The Cloud Handler: it asks the policy where a stream goes, and an agent for a place there. */
export class Placer {
  readonly homes = new Homes((roomId, erizoId) => {
    this.release(roomId, erizoId);
  });
  readonly #media: MediaPlane;
  readonly #settings: PlacementSettings;
  readonly #log: Logger;
  readonly #isInCluster: boolean;
  readonly #region: string | undefined;

  constructor(media: MediaPlane, settings: PlacementSettings, log: Logger, bus?: Bus) {
    this.#media = media;
    this.#settings = settings;
    this.#log = log;
    this.#isInCluster = bus !== undefined;
    this.#region = bus?.nodes[0]?.region;
  }

  /** Adds a stream to the room. Its place is held until `release`. */
  place(
    room: Room,
    claim: Claim,
    wantsSinglePC: boolean,
  ): Promise<{ stream: RoomStream; route: Route }> {
    const { owner: member, description } = claim;
    return this.#inTurn(room, async () => {
      room.requireSpace(claim);
      const question = { action: 'publish', member, description, wantsSinglePC } as const;
      const answer = await this.#ask(room, question);
      // What a policy says of a publication's connection holds for that stream alone.
      const forHome = { ...answer, allowsSinglePC: this.#settings.allowSinglePC };
      const home = answer.relays ? await this.#homeOf(room, member, forHome) : undefined;
      const target = home ? { agentId: agentIdOf(home.erizoId), erizoId: home.erizoId } : answer;
      const erizoId = await this.#acquire(room, target);
      const route = { erizoId, allowsSinglePC: answer.allowsSinglePC };
      try {
        const stream = room.reserve(claim, route);
        if (this.#isInCluster) this.homes.noteUse(room, member, route);
        return { stream, route };
      } catch (error) {
        this.release(room.id, erizoId);
        throw error;
      }
    });
  }

  /** Where a member receives a routed stream: at its home, or at the stream's own route. */
  async placeSubscription(
    room: Room,
    member: Member,
    { info: description, route: origin }: Pick<RoomStream, 'info' | 'route'>,
    wantsSinglePC: boolean,
  ): Promise<Route> {
    if (!origin) throw new ErizoError('unavailable', 'The stream has no media at present');
    if (!this.#isInCluster) return origin;
    const findRoute = async () => {
      const question = { action: 'subscribe', member, description, wantsSinglePC } as const;
      const answer = await this.#ask(room, question);
      const { erizoId } = answer.relays ? await this.#homeOf(room, member, answer) : origin;
      return { erizoId, allowsSinglePC: answer.allowsSinglePC };
    };
    const route = this.homes.of(member) ?? (await this.#inTurn(room, findRoute));
    this.homes.noteUse(room, member, route);
    return { ...route, allowsSinglePC: route.allowsSinglePC && origin.allowsSinglePC };
  }

  /** A member's session has ended. */
  dismiss(_room: Room, member: Member): void {
    this.homes.dismiss(member);
  }

  release(roomId: string, erizoId: string): void {
    this.#media.agentAt(agentIdOf(erizoId)).notify('release', { roomId, erizoId });
  }

  #inTurn<Value>(room: Room, task: () => Promise<Value>): Promise<Value> {
    const deadline = performance.now() + MAX_QUEUE_WAIT_MS;
    return room.placements.run(() => {
      if (performance.now() <= deadline) return task();
      const { name } = this.#settings.policy;
      throw new ErizoError('timeout', `The policy ${name} is too slow for this many streams`);
    });
  }

  async #ask(room: Room, { action, member, ...wish }: Question): Promise<Answer> {
    const { policy, allowSinglePC, maxErizosUsedByRoom } = this.#settings;
    const { audio, video, screen, attributes } = wish.description;
    const agents = (await this.#agentsFor(room)).map(loadOf);
    const erizoIds = runningOn(agents, new Set([...room.erizoIds, ...this.homes.in(room)]));
    const region = this.#region;
    const request = {
      action,
      ...(region !== undefined && { region }),
      room: { id: room.id, name: room.options.name, clients: room.size, erizoIds },
      client: { id: member.id, username: member.username, role: member.role },
      stream: { audio, video, screen, attributes },
      singlePC: wish.wantsSinglePC && allowSinglePC,
      agents,
      maxErizosUsedByRoom,
    };
    const choice = await consult(policy, request, this.#log);
    return {
      ...this.#targetOf(choice, agents),
      allowsSinglePC: allowSinglePC && choice.singlePC !== false,
      relays: this.#isInCluster && choice.relay !== false,
    };
  }

  async #agentsFor(room: Room): Promise<KnownAgent[]> {
    const known = await this.#media.agents();
    if (!this.#isInCluster) return known;
    const serving = known.filter(({ isDraining }) => !isDraining);
    const current = await Promise.all(serving.map((agent) => this.#refresh(agent, room)));
    // A client that is in a call is served even when every agent is overloaded or leaving.
    const agents = [withCapacity(current), current, known].find(({ length }) => length > 0);
    if (!agents) throw new ErizoError('unavailable', 'No node of the cluster has a running agent');
    return agents;
  }

  /** Another node's status may be older than a process that it has started for this room. */
  async #refresh(agent: KnownAgent, room: Room): Promise<KnownAgent> {
    const isMissing = (home: string) =>
      agentIdOf(home) === agent.agentId && !agent.erizos.some(({ erizoId }) => erizoId === home);
    if (!this.homes.in(room).some(isMissing)) return agent;
    const asked = this.#media.agentAt(agent.agentId).request('status', {});
    return { ...agent, ...(await asked.catch(() => undefined)) };
  }

  #targetOf(choice: PlacementChoice, agents: AgentLoad[]): Pick<Answer, 'agentId' | 'erizoId'> {
    if ('erizoId' in choice) return { agentId: agentIdOf(choice.erizoId), erizoId: choice.erizoId };
    const { agentId } = choice;
    const agent = agents.find((each) => each.agentId === agentId);
    if (!this.#isInCluster || !agent || hasSpace(agent)) return { agentId, erizoId: undefined };
    // The agent itself might pick an overloaded one.
    const [lightest] = [...agent.erizos].sort((a, b) => a.streams - b.streams);
    return { agentId, erizoId: lightest?.erizoId };
  }

  /** The home that the member has, or else the one that the policy has named. */
  async #homeOf(room: Room, member: Member, answer: Answer): Promise<Route> {
    const known = this.homes.of(member);
    if (known) return known;
    const isHeld = (erizoId: string) => this.homes.in(room).includes(erizoId);
    let { erizoId } = answer;
    if (erizoId === undefined || !isHeld(erizoId)) {
      erizoId = await this.#acquire(room, answer);
      if (isHeld(erizoId)) this.release(room.id, erizoId);
    }
    const home = { erizoId, allowsSinglePC: answer.allowsSinglePC };
    this.homes.settle(room, member, home);
    return home;
  }

  async #acquire(room: Room, { agentId, erizoId }: Pick<Answer, 'agentId' | 'erizoId'>) {
    const agent = this.#media.agentAt(agentId);
    return (await agent.request('acquire', { roomId: room.id, erizoId })).erizoId;
  }
}
