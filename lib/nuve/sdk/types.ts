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

export interface Stream {
  id: number;
  audio: boolean;
  video: boolean;
  screen: boolean;
  data: boolean;
  attributes: Record<string, unknown>;
  /** Its owner. */
  user: { clientId: string; name: string; role: string };
}

export interface RecordingFile {
  /** From 1. */
  part: number;
  /** On the server. */
  path: string;
  /** Both are absent while it is written, and after a crash. */
  durationMs?: number;
  bytes?: number;
  /** What cut it short. */
  error?: { code: string; message: string };
}

export interface Recording {
  id: number;
  streamId: number;
  /** An interrupted one goes on in a further file if its stream is restored. */
  state: 'recording' | 'interrupted' | 'finished';
  /** In ISO 8601. */
  startedAt: string;
  files: RecordingFile[];
  /** Why it finished early. */
  error?: { code: string; message: string };
}

export interface Service {
  id: string;
  name: string;
  key: string;
  rooms: Room[];
}
