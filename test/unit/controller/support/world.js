import { setImmediate as nextTurn } from 'node:timers/promises';
import { pino } from 'pino';
import { vi } from 'vitest';
import { Agent } from '../../../../lib/agent/agent.ts';
import { DEFAULT_ROLES } from '../../../../lib/config/roles.ts';
import { Controller } from '../../../../lib/controller/controller.ts';
import { BUILT_IN_POLICIES } from '../../../../lib/controller/policies/built-in.ts';
import { ErizoJs } from '../../../../lib/erizojs/erizojs.ts';
import { createNuve } from '../../../../lib/nuve/nuve.ts';
import { SqliteStore } from '../../../../lib/nuve/sqlite/sqlite-store.ts';
import { agentApi, agentEventsApi } from '../../../../lib/protocol/agent.ts';
import { roomAdminApi } from '../../../../lib/protocol/controller.ts';
import { erizoJsApi, mediaEventsApi } from '../../../../lib/protocol/erizojs.ts';
import { ErizoError } from '../../../../lib/protocol/errors.ts';
import { nuveApi } from '../../../../lib/protocol/nuve.ts';
import { roomEventsApi } from '../../../../lib/protocol/room-events.ts';
import { ClusterMediaPlane } from '../../../../lib/rpc/bus/media.ts';
import { localRemote } from '../../../../lib/rpc/local.ts';
import { localMediaPlane } from '../../../../lib/rpc/media-plane.ts';
import { RpcPeer } from '../../../../lib/rpc/peer.ts';
import { TestClient } from './client.js';
import { FakeEngine } from './fake-engine.js';

const NO_FFMPEG = {
  path: '/nonexistent/ffmpeg',
  maxProcesses: 0,
  recordingFolder: '/nonexistent',
  inputHosts: [],
  inputFolders: [],
};

/** Everything but `setImmediate`, which carries the messages. */
export function useVirtualClock() {
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
  });
}

/** The real services on fake engines. Messages cross as JSON, each in its own turn. */
export class World {
  logs = [];
  /** What the controller has reported for webhooks. */
  roomEvents = [];
  advertised = ['192.0.2.1', '2001:db8::1'];
  /** Each ErizoJS ever started: `{erizoId, engine, crash()}`. */
  erizos = [];
  #timersAtRest = 0;
  #inFlight = 0;
  #roomIds = new Map();

  static async start(options) {
    const world = new World(options);
    await world.agent.start();
    world.#timersAtRest = vi.isFakeTimers() ? vi.getTimerCount() : 0;
    return world;
  }

  /** `policy` is a function or a built-in one's name. `nuve` overrides Nuve's options.
   * `wrapErizo(handlers, tell)` returns what each ErizoJS serves instead of its own handlers.
   * `node` makes it one of a `Cluster`.
   */
  constructor({
    processes = 1,
    maxProcesses = processes,
    roles = DEFAULT_ROLES,
    policy = 'one-per-room',
    allowSinglePC = true,
    maxErizosUsedByRoom = 100,
    iceServers = [],
    videoLimits = { defaultVideoBW: 0, maxVideoBW: 0 },
    gathering,
    maxClientsPerRoom,
    nuve,
    wrapErizo,
    node,
  } = {}) {
    const log = pino({}, { write: (line) => this.logs.push(JSON.parse(line)) });
    const onProblem = (err) => log.error({ err });
    this.nuveOptions = {
      store: new SqliteStore(),
      superservice: { id: 'root', key: 'secret' },
      controller: localRemote(roomAdminApi, () => this.controller.admin, onProblem),
      ...nuve,
    };
    const nuveService = createNuve(this.nuveOptions);
    const events = localRemote(agentEventsApi, () => this.controller.handlers, onProblem);
    const spawn = (identity) => this.#spawn(identity, log);
    const bus = node?.bus;
    if (node) [this.#roomIds, this.roomEvents] = [node.roomIds, node.roomEvents];
    this.bus = bus;
    this.log = log;
    this.gathering = gathering;
    this.wrapErizo = wrapErizo;
    this.nuve = localRemote(nuveApi, () => nuveService, onProblem);
    this.agent = new Agent({
      agentId: bus?.nodeId ?? 'local',
      prerun: processes,
      max: maxProcesses,
      idleMs: bus ? Infinity : 60_000,
      firstPort: 40_000,
      spawn,
      controller: { notify: (...event) => (this.media.reports ?? events).notify(...event) },
      log,
    });
    const own = { handlers: this.agent.handlers, erizo: (id) => this.agent.erizo(id) };
    this.media = bus
      ? new ClusterMediaPlane({ bus, agent: maxProcesses > 0 ? own : undefined, events })
      : localMediaPlane(
          localRemote(agentApi, () => this.agent.handlers, onProblem),
          own.erizo,
        );
    const named = { name: 'mine.js', choose: BUILT_IN_POLICIES.get(policy) ?? policy };
    const placement = { policy: named, allowSinglePC, maxErizosUsedByRoom };
    const recorder = { 'room-event': (event) => void this.roomEvents.push(event) };
    this.admin = localRemote(roomAdminApi, () => this.controller.admin, onProblem);
    this.controller = new Controller({
      nuve: this.nuve,
      media: this.media,
      bus,
      events: localRemote(roomEventsApi, () => recorder, onProblem),
      roles,
      videoLimits,
      placement,
      iceServers,
      maxClientsPerRoom,
      log,
    });
  }

  get engine() {
    return this.erizos.at(-1).engine;
  }

  /** How many virtual timers run besides the agent's own. */
  get extraTimers() {
    return vi.getTimerCount() - this.#timersAtRest;
  }

  get errors() {
    return this.logs.filter(({ level }) => level >= pino.levels.values.error);
  }

  async token({
    room = 'room',
    username = 'user',
    role = 'presenter',
    mediaConfiguration,
    p2p,
  } = {}) {
    if (!this.#roomIds.has(room)) {
      this.#roomIds.set(
        room,
        (await this.nuve.request('create-room', { name: room, mediaConfiguration, p2p })).roomId,
      );
    }
    const grant = { roomId: this.#roomIds.get(room), username, role };
    return (await this.nuve.request('create-token', { ...grant, host: 'a:1', secure: false }))
      .token;
  }

  connect(address) {
    const client = new TestClient((json) => this.#later(() => session.receive(json)));
    const session = this.controller.accept({
      address,
      send: (json) => this.#later(() => client.receive(json)),
      close: (reason) => (client.closedBecause = reason),
      setPaused: (isPaused) => client.pauses.push(isPaused),
    });
    client.pauses = [];
    client.leave = () =>
      this.#later(() => {
        client.peer.close(new ErizoError('closed', 'Left'));
        void session.close();
      });
    return client;
  }

  async join(options) {
    return this.connect().join(await this.token(options), options?.recover);
  }

  rejoin(ticket) {
    return this.connect().rejoin(ticket);
  }

  /** Kills the newest ErizoJS, and waits for the next. */
  async crash() {
    this.erizos.at(-1).crash();
    await this.settle();
    await this.advance(2000);
  }

  /** Resolves when no message is on its way. */
  async settle() {
    do await nextTurn();
    while (this.#inFlight > 0);
  }

  async advance(milliseconds) {
    await vi.advanceTimersByTimeAsync(milliseconds);
    await this.settle();
  }

  #later(deliver) {
    this.#inFlight++;
    setImmediate(() => {
      this.#inFlight--;
      deliver();
    });
  }

  #spawn({ erizoId, port }, log) {
    const record = { erizoId };
    const end = (serves, calls, handlers, otherEnd) =>
      new RpcPeer({
        serves,
        calls,
        handlers,
        send: (message) => {
          const json = JSON.stringify(message);
          this.#later(() => otherEnd().receiveJson(json));
        },
        timeoutMs: 10_000,
        onProblem: (err) => err instanceof ErizoError || log.error({ err }),
      });
    const erizoJs = new ErizoJs({
      erizoId,
      createEngine: (onEvent) => (record.engine = new FakeEngine(port, onEvent)),
      icePlan: () => ({ advertised: this.advertised, gathering: this.gathering }),
      ffmpeg: NO_FFMPEG,
      relay: this.bus && {
        fanOut: 8,
        askPeer: async (peerId, message) => this.media.erizo(peerId).request('peer', message),
      },
      controller: { notify: (method, params) => child.notify(method, params) },
      log,
    });
    const handlers =
      this.wrapErizo?.(erizoJs.handlers, (...event) => child.notify(...event)) ?? erizoJs.handlers;
    const child = end(erizoJsApi, mediaEventsApi, handlers, () => parent);
    const { reports } = this.media;
    const report = (name) => [name, (params) => reports.notify(name, params)];
    const heard = reports && Object.fromEntries(Object.keys(mediaEventsApi).map(report));
    const parent = end(mediaEventsApi, erizoJsApi, heard ?? this.controller.handlers, () => child);
    const exited = new Promise((resolve) => {
      record.crash = () => {
        const reason = new ErizoError('unavailable', 'The media process has ended');
        child.close(reason);
        parent.close(reason);
        erizoJs.close();
        resolve('SIGKILL');
      };
    });
    this.erizos.push(record);
    const started = Promise.resolve({ erizoId, port, pid: this.erizos.length });
    return { started, exited, remote: parent, cpu: 0, stop: async () => record.crash() };
  }
}
