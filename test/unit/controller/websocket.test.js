import { EventEmitter } from 'node:events';
import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Resumptions } from '../../../lib/controller/resumptions.ts';
import { serveSocket } from '../../../lib/controller/websocket.ts';

class FakeSocket extends EventEmitter {
  OPEN = 1;
  readyState = 1;
  bufferedAmount = 0;
  send = vi.fn();
  ping = vi.fn();
  pause = () => (this.isPaused = true);
  resume = () => (this.isPaused = false);
  close = vi.fn(() => (this.readyState = 2));
  terminate = () => this.emit('close');
}

let socket, wire, channel, session;
beforeEach(() => {
  vi.useFakeTimers();
  socket = new FakeSocket();
  wire = new EventEmitter();
  session = { receive: vi.fn(), close: vi.fn() };
  const accept = (given) => {
    channel = given;
    return session;
  };
  const log = pino({ level: 'silent' });
  serveSocket(socket, wire, { controller: { accept }, resumptions: new Resumptions(), log });
});
afterEach(() => vi.useRealTimers());

test('a client stays while it answers pings, and is released when it stops', () => {
  for (let beat = 0; beat < 5; beat++) {
    vi.advanceTimersByTime(15_000);
    socket.emit('pong');
  }
  expect(socket.ping).toHaveBeenCalledTimes(5);
  expect(socket.close).not.toHaveBeenCalled();

  vi.advanceTimersByTime(31_000);
  expect(socket.close).toHaveBeenCalledExactlyOnceWith(1008, 'No answer to a ping');
  expect(session.close).toHaveBeenCalledOnce();
  expect(vi.getTimerCount()).toBe(0);
});

test('a client that does not read is dropped rather than buffered for', () => {
  channel.send('first');
  socket.bufferedAmount = 8 * 1024 * 1024 + 1;
  channel.send('second');
  socket.emit('message', Buffer.from('{}'), false);
  expect(socket.send.mock.calls).toEqual([['first']]);
  expect(socket.close).toHaveBeenCalledWith(1008, 'Too slow to read: more than 8 MiB waits');
  expect(session.receive).not.toHaveBeenCalled();
});

test('a paused client is not blamed for a pong that the server has not read', () => {
  channel.setPaused(true);
  vi.advanceTimersByTime(60_000);
  expect(socket.close).not.toHaveBeenCalled();
  channel.setPaused(false);
  vi.advanceTimersByTime(15_000);
  expect(socket.close).toHaveBeenCalledWith(1008, 'No answer to a ping');
});

test('reading stops after 16 KiB with no join, even in mid-message', () => {
  wire.emit('data', Buffer.alloc(16_384));
  expect(socket.close).not.toHaveBeenCalled();
  wire.emit('data', Buffer.alloc(1));
  expect(socket.close).toHaveBeenCalledWith(1009, 'More than 16 KiB before joining');
  expect(socket.isPaused).toBe(true);
});

test.each([['ping'], ['pong'], ['message', Buffer.from('{"ack":7}')]])(
  'a flood of frames that do nothing closes the socket: %s',
  (...event) => {
    for (let count = 0; count < 10_000; count++) socket.emit(...event);
    expect(socket.close).not.toHaveBeenCalled();
    socket.emit(...event);
    expect(socket.close).toHaveBeenCalledWith(1008, expect.stringMatching('More than 100 pings'));
  },
);
