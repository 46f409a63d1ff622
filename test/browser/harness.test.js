import { expect, test } from 'vitest';
import {
  launchBrowser,
  openPage,
  recordedConnections,
  startBlankSite,
  waitForDecoding,
} from './support/index.js';

// When this fails too, the fault is in the browser or its network and not in the server.
test.each(['chromium', 'firefox'])('%s can call itself in the test network', async (name) => {
  const site = await startBlankSite({ url: '' });
  const browser = await launchBrowser(name);
  const page = await openPage(browser, site.url);
  await page.evaluate(async () => {
    const [sender, receiver] = [new RTCPeerConnection(), new RTCPeerConnection()];
    const camera = await navigator.mediaDevices.getUserMedia({ video: true });
    sender.addTrack(camera.getTracks()[0], camera);
    sender.onicecandidate = ({ candidate }) => receiver.addIceCandidate(candidate);
    receiver.onicecandidate = ({ candidate }) => sender.addIceCandidate(candidate);
    await sender.setLocalDescription();
    await receiver.setRemoteDescription(sender.localDescription);
    await receiver.setLocalDescription();
    await sender.setRemoteDescription(receiver.localDescription);
  });
  await waitForDecoding(page, 1);
  const connections = await recordedConnections(page);
  expect(connections.map(({ states }) => states.connection.at(-1))).toEqual([
    'connected',
    'connected',
  ]);
  await browser.close();
});
