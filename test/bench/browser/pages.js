// Each function here runs in a page, so it can use nothing else of this file.

/** Joins a room as `window.publisher`, whose `publish` sends a drawn picture and gives its id. */
export async function startPublisher(token) {
  const room = Erizo.Room({ token });
  await room.connect();
  const canvases = new Map();

  function draw({ width, height, frameRate }) {
    const canvas = Object.assign(document.createElement('canvas'), { width, height });
    const context = canvas.getContext('2d', { alpha: false, willReadFrequently: true });
    let frame = 0;
    setInterval(() => {
      context.fillStyle = 'navy';
      context.fillRect(0, 0, width, height);
      context.fillStyle = 'white';
      context.fillRect((2 * frame++) % width, height / 4, width / 8, height / 2);
    }, 1000 / frameRate);
    return canvas.captureStream().getVideoTracks()[0];
  }

  async function publish(source) {
    // Equal sources share a canvas. Each still has an encoder of its own.
    const key = JSON.stringify(source);
    if (!canvases.has(key)) canvases.set(key, draw(source));
    const { audio } = source;
    const media = audio ? await navigator.mediaDevices.getUserMedia({ audio }) : new MediaStream();
    media.addTrack(canvases.get(key).clone());
    const stream = Erizo.Stream({ audio, video: true, stream: media });
    await stream.init();
    return room.publish(stream, { simulcast: false });
  }

  window.publisher = { publish };
}

/** Joins a room as `window.viewer`, which plays streams in tiles that are all in view. */
export async function startViewer({ token, singlePC, timeoutMs }) {
  document.querySelector('style').textContent =
    '.licode_player { float: left; width: 64px !important; height: 48px !important }';
  const room = Erizo.Room({ token });
  await room.connect({ singlePC });

  async function showFirstFrame(stream) {
    const start = performance.now();
    await room.subscribe(stream);
    const subscribedMs = performance.now() - start;
    await stream.play();
    const video = document.getElementById(`stream${stream.getID()}`);
    await new Promise((resolve) => video.requestVideoFrameCallback(resolve));
    return { subscribedMs, firstFrameMs: performance.now() - start };
  }

  /** Gives the milliseconds until the subscription is negotiated, and until a frame is presented. */
  function watch(id) {
    return new Promise((resolve, reject) => {
      setTimeout(reject, timeoutMs, new Error(`Stream ${id} showed nothing in ${timeoutMs} ms`));
      showFirstFrame(room.remoteStreams.get(id)).then(resolve, reject);
    });
  }

  /** Stops the tracks too, so that the next stream cannot take over their m-lines and decoders. */
  async function drop(id) {
    const stream = room.remoteStreams.get(id);
    const tracks = stream.stream.getTracks();
    await room.unsubscribe(stream);
    for (const track of tracks) track.stop();
  }

  window.viewer = { room, watch, drop };
}
