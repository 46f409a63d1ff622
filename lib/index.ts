/** The `erizo-one` export: a server inside the caller's own process. */
import { launchServer } from './cli/server.js';
import { loadConfigFromOptions } from './config/options.js';

/** Each but `config` is the flag of `erizo start` with that name, and has its default. */
export interface ServerOptions {
  /** The path of a licode_config.js, or what one exports. The other options override it. */
  config?: string | object;
  /** Serves a meeting page that lets anyone in. */
  demo?: boolean;
  port?: number;
  host?: string;
  mediaPort?: number;
  publicIp?: string;
  publicUrl?: string;
  /** Addresses or subnets, separated by commas. */
  trustProxy?: string;
  tlsCert?: string;
  tlsKey?: string;
  selfSigned?: boolean;
  dataDir?: string;
  workers?: number;
  /** The URLs of a cluster's NATS servers, separated by commas. */
  bus?: string;
  nodeRole?: 'all' | 'controller' | 'agent';
  region?: string;
  logLevel?: 'debug' | 'info' | 'warn' | 'error' | 'silent';
}

export interface RoomOptions {
  name: string;
  /** Clients send media straight to each other. */
  p2p?: boolean;
  /** Names the room's codecs. */
  mediaConfiguration?: string;
  /** Returns the room of this name if there is one. */
  getOrCreate?: boolean;
}

export interface Room {
  id: string;
  name: string;
}

export interface TokenOptions {
  roomId: string;
  username: string;
  role: string;
}

export interface Server {
  /** Where this machine reaches the server. */
  readonly url: string;
  /** Where it reaches the REST API: `url`, unless the configuration sets `nuve.port`. */
  readonly nuveUrl: string;
  createRoom(options: RoomOptions): Promise<Room>;
  /** A token for `Erizo.Room`. It works once, within three minutes. */
  createToken(options: TokenOptions): Promise<string>;
  /** Disconnects the clients, then stops the media processes. */
  close(): Promise<void>;
}

/** Resolves once a call can be served. If it fails, it leaves nothing running. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const server = await launchServer(await loadConfigFromOptions(options));
  const { url, nuveUrl, serviceId } = server;
  return {
    url,
    nuveUrl,
    async createRoom(room) {
      const { roomId } = await server.nuve().request('create-room', { ...room, serviceId });
      return { id: roomId, name: room.name };
    },
    async createToken(grant) {
      const params = { ...grant, ...server.tokenAddress, serviceId };
      return (await server.nuve().request('create-token', params)).token;
    },
    close: () => server.close(),
  };
}
