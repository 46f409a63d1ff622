import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { GSTREAMER_PYTHON } from '../../../scripts/support/requirements.js';
import { resources } from './resources.js';
import { waitFor } from './wait.js';

const PROGRAM = path.join(import.meta.dirname, 'webrtcbin.py');

/**
 * Connects GStreamer's webrtcbin to a WHIP or WHEP `url`. It sends the pipelines in `sources`, and
 * decodes a track for each of the caps in `receives`. `edit` changes the offer that is posted.
 */
export async function connectGStreamer(url, token, { sources = [], receives = [], edit = String }) {
  const pipeline = [
    'webrtcbin name=peer bundle-policy=max-bundle',
    ...sources.map((source) => `${source} ! peer.`),
  ];
  const child = spawn(GSTREAMER_PYTHON, [PROGRAM, pipeline.join(' '), ...receives]);
  const state = { decoded: {}, log: '' };
  const closed = once(child, 'close').then(() => (state.error ??= 'It has ended'));
  createInterface(child.stdout).on('line', (line) => Object.assign(state, JSON.parse(line)));
  child.stderr.on('data', (data) => (state.log += data));
  const kill = () => (child.kill('SIGKILL'), closed);
  resources.add({ close: kill, report: () => state.log && `--- GStreamer\n${state.log}` });

  const until = (what, check) =>
    waitFor(what, (saw) => {
      if (state.error) throw new Error(`GStreamer: ${state.error}\n${state.log}`);
      return check(saw(state));
    });

  const authorization = `Bearer ${token}`;
  const response = await fetch(url, {
    method: 'POST',
    headers: { authorization, 'content-type': 'application/sdp' },
    body: edit(await until("GStreamer's offer", ({ offer }) => offer)),
  });
  const answer = await response.text();
  if (response.status !== 201) throw new Error(`${response.status}: ${answer}\n${state.offer}`);
  child.stdin.write(`${JSON.stringify(answer)}\n`);

  return {
    streamId: Number(response.headers.get('erizo-stream-id')),
    /** Resolves to `{buffers, width}` by codec, once each of these has decoded ten more. */
    waitForDecoding(...codecs) {
      const countOf = (codec) => state.decoded[codec]?.buffers ?? 0;
      const goals = codecs.map((codec) => [codec, countOf(codec) + 10]);
      const isDone = () => goals.every(([codec, goal]) => countOf(codec) >= goal);
      return until(`GStreamer to decode ${codecs}`, ({ decoded }) => isDone() && decoded);
    },
    /** Resolves to the status of the DELETE. */
    async stop() {
      const session = new URL(response.headers.get('location'), url);
      const { status } = await fetch(session, { method: 'DELETE', headers: { authorization } });
      await kill();
      return status;
    },
  };
}
