/** What a room needs from its surroundings. Tests and other runtimes bring their own. */
export interface Platform {
  createWebSocket: (url: string) => WebSocket;
  createPeerConnection: (configuration: RTCConfiguration) => RTCPeerConnection;
  createMediaStream: (tracks: MediaStreamTrack[]) => MediaStream;
}

export const browserPlatform: Platform = {
  createWebSocket: (url) => new WebSocket(url),
  createPeerConnection: (configuration) => new RTCPeerConnection(configuration),
  createMediaStream: (tracks) => new MediaStream(tracks),
};
