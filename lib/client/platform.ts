/** What a room needs from its surroundings. Tests and other runtimes bring their own. */
export interface Platform {
  createWebSocket: (url: string) => WebSocket;
  createPeerConnection: (configuration: RTCConfiguration) => RTCPeerConnection;
  createMediaStream: (tracks: MediaStreamTrack[]) => MediaStream;
  /** Whether streams can come and go on a connection without its growing for ever. */
  supportsSinglePC: () => boolean;
  /** Whether only data can be carried, as in Node. */
  lacksWebRtc?: () => boolean;
}

export const browserPlatform: Platform = {
  createWebSocket: (url) => new WebSocket(url),
  createPeerConnection: (configuration) => new RTCPeerConnection(configuration),
  createMediaStream: (tracks) => new MediaStream(tracks),
  lacksWebRtc: () => !hasMethod('RTCPeerConnection', 'createOffer'),
  supportsSinglePC: () => {
    if (!hasMethod('RTCPeerConnection', 'addTransceiver')) {
      return hasMethod('RTCPeerConnection', 'removeTrack');
    }
    // Reusing and recycling m-lines takes these two.
    return hasMethod('RTCRtpSender', 'setStreams') && hasMethod('RTCRtpTransceiver', 'stop');
  },
};

function hasMethod(className: string, method: string): boolean {
  const type: unknown = Reflect.get(globalThis, className);
  return typeof type === 'function' && method in type.prototype;
}
