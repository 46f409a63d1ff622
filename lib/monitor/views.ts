/** What the operator's page is sent. Only that page reads these, so they are not public. */
import type { AgentStatus } from '../protocol/agent.js';
import type { CensusApi, ClientMedia, ClientSummary, RoomSummary } from '../protocol/monitor.js';
import type { Result } from '../rpc/api.js';

/** Which part of a long list a reply holds. */
export interface Page {
  offset: number;
  size: number;
  total: number;
}

export interface Overview {
  totals: Result<CensusApi, 'totals'>;
  erizos: AgentStatus['erizos'];
  rooms: RoomSummary[];
  page: Page;
}

export type ClientView = ClientSummary & Omit<ClientMedia, 'clientId'>;

export interface RoomView {
  room: RoomSummary;
  clients: ClientView[];
  /** How many of the room's ErizoJS did not answer. Their connections are missing. */
  silentErizos: number;
  page: Page;
}
