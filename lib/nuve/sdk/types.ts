export interface RoomSettings {
  name: string;
  /** Media goes from browser to browser. */
  p2p?: boolean;
  /** The application's own JSON. */
  data?: Record<string, unknown>;
  /** Names the room's codecs. */
  mediaConfiguration?: string;
}

export interface Room extends RoomSettings {
  id: string;
}

export interface User {
  name: string;
  role: string;
  /** What the role may do. `publish` and `subscribe` may be limited to kinds of media. */
  permissions: Record<string, boolean | Record<string, boolean>>;
}

export interface Service {
  id: string;
  name: string;
  key: string;
  rooms: Room[];
}
