import { ErizoError } from '../protocol/errors.js';
import type { Placement } from '../protocol/signalling.js';
import type { CarrierEvents } from './carrier.js';
import type { Settings } from './configuration.js';
import type { ConnectionPool } from './connection-pool.js';
import type { ConnectionSnapshot, Failure } from './connection.js';
import type { Flow } from './flow.js';
import { PeerPublication, PeerSubscription } from './peer-carriers.js';
import type { PeerLinks } from './peer-link.js';
import type { Platform } from './platform.js';
import { RoutedCarrier } from './routed-carrier.js';
import type { Controller } from './signalling.js';
import { stateOf, type ErizoStream } from './stream.js';

const MAX_RESERVATIONS = 3;
/** The labels of streams that have no MediaStream to name them. */
const DATA_LABEL = 'data';
const INPUT_LABEL = 'external';

interface Reservation {
  streamId?: number;
  proof?: string;
  placement?: Placement;
  linkId?: string;
  maxVideoBW?: number;
}

export interface PlacerOptions {
  platform: Platform;
  controller: Controller;
  connections: ConnectionPool;
  links: PeerLinks;
  /** The room's table of published streams, kept up to date here. */
  localStreams: Map<number, ErizoStream>;
  singlePC: boolean;
  /** A rejoin may find it changed. */
  isPeerToPeer: () => boolean;
  onConnectionFailed: (last: ConnectionSnapshot, failure: Failure) => void;
}

/** Asks the server for a flow's place, with its present settings, and gives it a carrier there. */
export class Placer {
  readonly #options: PlacerOptions;

  constructor(options: PlacerOptions) {
    this.#options = options;
  }

  /** Why no request could ever place the flow, if so. */
  obstacle({ hasMedia, spec }: Flow): ErizoError | undefined {
    const { platform, connections } = this.#options;
    if (spec.source) return undefined;
    if (hasMedia && platform.lacksWebRtc?.()) {
      return new ErizoError('unavailable', 'There is no WebRTC here, so only data can be carried');
    }
    if (hasMedia && spec.forceTurn && !connections.hasTurnServer) {
      const message = "forceTurn needs a TURN server in the server's erizoController.iceServers";
      return new ErizoError('unavailable', message);
    }
    return undefined;
  }

  /** Between peers, the server's only part is to hold a publisher to the operator's cap. */
  forServer({ spec }: Flow, settings: Settings): Settings {
    if (!this.#options.isPeerToPeer()) return settings;
    return spec.sends && 'maxVideoBW' in settings ? { maxVideoBW: settings.maxVideoBW } : {};
  }

  async place(flow: Flow, events: CarrierEvents): Promise<void> {
    const { connections } = this.#options;
    for (let attempt = 0; attempt < MAX_RESERVATIONS; attempt++) {
      const { session } = connections;
      const reservation = await this.#reserve(flow);
      const { streamId, proof, placement } = reservation;
      flow.streamId = streamId ?? flow.streamId;
      flow.proof = proof;
      if (flow.hasEnded || flow.streamId === undefined) return;
      if (session !== connections.session) continue; // the client has moved meanwhile
      // If so, this reservation crossed our `close-connection`, which has undone it.
      if (placement && connections.wasAbandoned(placement.connectionId)) continue;
      this.#carry(flow, flow.streamId, reservation, events);
      return;
    }
    throw new ErizoError('connection-failed', 'Each connection that the stream was given failed');
  }

  /** Returns the request's own promise: the reply must be used before the next message. */
  #reserve(flow: Flow): Promise<Reservation> {
    const { controller } = this.#options;
    const { sends, audio, video, data, forceTurn, source } = flow.spec;
    const state = stateOf(flow.stream);
    // Relaying is a setting of a whole connection, so a relayed stream gets its own.
    const singlePC = this.#options.singlePC && !forceTurn;
    const shared = { audio, video, singlePC, settings: this.forServer(flow, state.settings) };
    if (!sends) {
      const streamId = (flow.streamId = Number(state.id));
      return controller.request('subscribe', { ...shared, streamId, data: data ?? false });
    }
    const { streamId, proof } = flow;
    return controller.request('publish', {
      ...shared,
      screen: state.screen,
      data: state.data,
      attributes: state.attributes,
      label: (state.label ??= source ? INPUT_LABEL : DATA_LABEL),
      ...(source && { source }),
      ...(streamId !== undefined && proof !== undefined && { restore: { streamId, proof } }),
    });
  }

  #carry(flow: Flow, streamId: number, reservation: Reservation, events: CarrierEvents): void {
    const { connections, links, localStreams, onConnectionFailed } = this.#options;
    const { placement, linkId, maxVideoBW } = reservation;
    const { stream, spec } = flow;
    const { forceTurn, layerCount = 0 } = spec;
    const state = stateOf(stream);
    const shared = { streamId, state, forceTurn, links, ...events };
    if (placement) {
      const connection = connections.open(placement, forceTurn);
      const awaitsPath = flow.isMoving && spec.sends;
      flow.carrier = new RoutedCarrier({
        ...shared,
        connection,
        placement,
        layerCount,
        awaitsPath,
      });
    } else if (linkId !== undefined) {
      const carrier = new PeerSubscription({
        ...shared,
        linkId,
        wanted: spec,
        onConnectionFailed: (last, failure) => {
          if (flow.carrier === carrier) onConnectionFailed(last, failure);
        },
      });
      flow.carrier = carrier;
    } else if (spec.sends && flow.hasMedia && !spec.source) {
      flow.carrier = new PeerPublication(shared);
    }
    flow.stage = 'placed';
    if (spec.sends) {
      state.id = streamId;
      localStreams.set(streamId, stream);
      flow.carrier?.setMaxVideoBW?.(maxVideoBW);
    }
    if (!placement && linkId === undefined) events.onReady([]);
  }
}
