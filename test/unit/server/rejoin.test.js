import { expect, test } from 'vitest';
import { writeProject } from '../config/support.js';
import { runCommand, startErizo } from './support/erizo.js';

test('a demo that had no key takes its clients back after it was killed', async () => {
  const flags = ['--demo', '--data-dir', writeProject({})];
  const first = await startErizo(...flags);
  const ada = await (await first.connect()).join(await first.token('show'), true);
  const camera = await ada.publish();
  first.kill('SIGKILL');
  await first.ended;

  const second = await startErizo(...flags);
  const newcomer = await second.join('show');
  const back = await (await second.connect()).rejoin(ada.joined.ticket);
  expect(back.joined).toMatchObject({
    clientId: ada.joined.clientId,
    roomId: newcomer.joined.roomId,
  });
  await back.restore(camera);
  expect((await newcomer.subscribe(camera.streamId)).answer.added).toHaveLength(1);
});

test('a user whose socket has broken is evicted, and stays out after a restart', async () => {
  const flags = ['--data-dir', writeProject({})];
  const first = await startErizo(...flags);
  const key = runCommand('key', ...flags);
  await key.ended;
  const authorization = `Basic ${btoa(key.stdout.trim())}`;
  const rest = (method, path, fields) =>
    fetch(first.url + path, {
      method,
      headers: { authorization },
      body: fields && new URLSearchParams(fields),
    });
  const { _id } = await (await rest('POST', '/rooms', { name: 'show' })).json();
  async function join(username) {
    const token = await rest('POST', `/rooms/${_id}/tokens`, { username, role: 'presenter' });
    return (await first.connect()).join(await token.text(), true);
  }
  const [ada, eve] = [await join('Ada'), await join('Eve')];
  const { streamId } = await eve.publish();
  eve.socket.terminate();
  await ada.subscribe(streamId);
  expect((await rest('DELETE', `/rooms/${_id}/users/Eve`)).status).toBe(200);
  await ada.request('ping', {});
  expect(ada.events('stream-removed')).toEqual([{ streamId }]);
  first.kill('SIGKILL');
  await first.ended;

  const second = await startErizo(...flags);
  await (await second.connect()).rejoin(ada.joined.ticket);
  await expect((await second.connect()).rejoin(eve.joined.ticket)).rejects.toThrow('was removed');
});
