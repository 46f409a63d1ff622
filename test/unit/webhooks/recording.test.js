import { pino } from 'pino';
import { expect, test } from 'vitest';
import { verifyWebhook } from '../../../lib/nuve/sdk/index.ts';
import { createWebhooks } from '../../../lib/nuve/webhooks/webhooks.ts';
import { startRecorder } from '../sdk/support.js';

test.each([
  ['recording-file-completed', 'recording.file_completed'],
  ['recording-finished', 'recording.finished'],
])('%s reaches the application as %s, with its error', async (type, publicType) => {
  const secret = `whsec_${'A'.repeat(32)}`;
  const { url, requests } = await startRecorder((response) => response.end());
  const webhooks = createWebhooks({ url, secret }, pino({ level: 'silent' }));
  const file = { part: 1, path: '/r/7.mkv', error: { code: 'limit', message: 'The disk is full' } };
  const recording = { id: 7, streamId: 5, file };
  webhooks.handlers['room-event']({ type, roomId: 'r', roomName: 'talk', recording });
  await expect.poll(() => requests.length).toBe(1);
  await webhooks.close();
  const event = verifyWebhook(requests[0].body, requests[0].headers, secret);
  expect(event).toMatchObject({ type: publicType, data: { room: { id: 'r' }, recording } });
});
