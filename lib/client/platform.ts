/** What a room needs from its surroundings. Tests and other runtimes bring their own. */
export interface Platform {
  createWebSocket: (url: string) => WebSocket;
  createPeerConnection: (configuration: RTCConfiguration) => RTCPeerConnection;
  createMediaStream: (tracks: MediaStreamTrack[]) => MediaStream;
  /** Whether streams can come and go on a connection without its growing for ever. */
  supportsSinglePC: () => boolean;
  /** Whether only data can be carried, as in Node. */
  lacksWebRtc?: () => boolean;
  /** Asks over HTTP, since browsers delay a WebSocket for up to a minute after failed ones. */
  isServerUp?: (url: string, signal: AbortSignal) => Promise<boolean>;
  /** Reports each move to another network, until `signal` aborts. */
  watchNetwork?: (onChange: () => void, signal: AbortSignal) => void;
}

export const browserPlatform: Platform = {
  createWebSocket: (url) => new WebSocket(url),
  createPeerConnection: (configuration) => new RTCPeerConnection(configuration),
  createMediaStream: (tracks) => new MediaStream(tracks),
  isServerUp: async (url, signal) => (await fetch(url, { signal, cache: 'no-store' })).ok,
  watchNetwork,
  lacksWebRtc: () => !hasMethod('RTCPeerConnection', 'createOffer'),
  supportsSinglePC: () => {
    if (!hasMethod('RTCPeerConnection', 'addTransceiver')) {
      return hasMethod('RTCPeerConnection', 'removeTrack');
    }
    // Reusing and recycling m-lines takes these two.
    return hasMethod('RTCRtpSender', 'setStreams') && hasMethod('RTCRtpTransceiver', 'stop');
  },
};

function watchNetwork(onChange: () => void, signal: AbortSignal): void {
  const scope: Partial<EventTarget> & { navigator?: object } = globalThis;
  scope.addEventListener?.('online', onChange, { signal });
  const { connection }: { connection?: EventTarget & { type?: string } } = scope.navigator ?? {};
  let type = connection?.type;
  // The event also comes with each new estimate of the link's speed.
  const onEvent = () => {
    const previous = type;
    type = connection?.type;
    if (type !== previous && type !== 'none') onChange();
  };
  connection?.addEventListener('change', onEvent, { signal });
}

function hasMethod(className: string, method: string): boolean {
  const type: unknown = Reflect.get(globalThis, className);
  return typeof type === 'function' && method in type.prototype;
}
