import type { AgentEventsApi } from '../protocol/agent.js';
import type { Handlers } from '../rpc/api.js';
import type { Homes } from './homes.js';
import type { Recordings } from './recordings.js';
import type { Room } from './room.js';
import type { Roster } from './roster.js';

/** Takes what the agent and its processes report to the client or room that it concerns. */
export function mediaEventHandlers(
  roster: Roster,
  rooms: ReadonlyMap<string, Room>,
  recordings: Recordings,
  homes: Homes,
): Handlers<AgentEventsApi> {
  return {
    'stream-ended': ({ clientId, streamId, mediaId, error }) => {
      roster.get(clientId)?.publisher.onEnded(streamId, mediaId, error);
    },
    'recording-ended': (ended) => {
      recordings.onPartEnded(ended);
    },
    'media-failed': ({ clientId, ...params }) => {
      roster.get(clientId)?.onMediaFailed(params);
    },
    'connection-closed': ({ clientId, ...params }) => {
      roster.get(clientId)?.onConnectionClosed(params);
    },
    candidate: ({ clientId, ...params }) => {
      roster.get(clientId)?.member.client.notify('candidate', params);
    },
    'layers-wanted': ({ clientId, ...params }) => {
      roster.get(clientId)?.member.client.notify('layers-wanted', params);
    },
    'subscription-state': ({ clientId, ...params }) => {
      roster.get(clientId)?.member.client.notify('subscription-state', params);
    },
    'bandwidth-alert': ({ clientId, ...params }) => {
      roster.get(clientId)?.member.client.notify('bandwidth-alert', params);
    },
    'audio-level': ({ clientId, streamId, level }) => {
      roster.get(clientId)?.room.onAudioLevel(streamId, level);
    },
    'connection-quality': ({ clientId, connectionId, level }) => {
      roster.get(clientId)?.connections.onQuality(connectionId, level);
    },
    'erizo-exited': ({ erizoId }) => {
      homes.onErizoExited(erizoId);
      for (const participant of roster.all) participant.onErizoExited(erizoId);
      for (const room of rooms.values()) {
        for (const stream of room.ownStreams) {
          if (stream.route?.erizoId !== erizoId) continue;
          room.interrupt(stream);
          if (stream.source) roster.get(stream.owner.id)?.publisher.inputs.reopen(stream);
        }
      }
    },
  };
}
