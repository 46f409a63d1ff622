import puppeteer from 'puppeteer-core';
import { BROWSERS, findBrowser } from '../../../scripts/support/browsers.js';
import { isRoot } from '../../../scripts/support/processes.js';
import { installRecorder } from './recorder.js';
import { resources } from './resources.js';

const REPORTED_LINES = 30;

const OPTIONS = {
  chromium: ({ camera, args }) => ({
    browser: 'chrome',
    args: [
      '--use-fake-device-for-media-stream',
      camera ? '--use-fake-ui-for-media-stream' : '--deny-permission-prompts',
      '--disable-background-networking',
      '--disable-component-update',
      // Chromium's sandbox does not start as root.
      ...(isRoot() ? ['--no-sandbox'] : []),
      ...args,
    ],
  }),
  firefox: ({ camera, args, prefs }) => ({
    browser: 'firefox',
    args,
    extraPrefsFirefox: {
      'media.navigator.streams.fake': true,
      'media.navigator.permission.disabled': camera,
      ...(camera ? {} : { 'permissions.default.camera': 2, 'permissions.default.microphone': 2 }),
      'media.autoplay.default': 0,
      'media.gmp-manager.updateEnabled': false,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      // The namespace reaches nothing, which Firefox must not take for being offline.
      'network.manage-offline-status': false,
      ...prefs,
    },
  }),
};

/** Launches `chromium` or `firefox` with a fake camera and microphone, or one that refuses both. */
export async function launchBrowser(name, { camera = true, args = [], prefs = {} } = {}) {
  const executablePath = findBrowser(name);
  if (!executablePath) {
    throw new Error(`No ${name} found: run \`npm test\`, or set ${BROWSERS[name].setting}.`);
  }
  const browser = await puppeteer.launch({
    executablePath,
    timeout: 90_000,
    ...OPTIONS[name]({ camera, args, prefs }),
  });
  resources.add({ close: () => (browser.connected ? browser.close() : undefined) });
  return browser;
}

/**
 * Opens `url` with the recorder installed, in a window of its own: a tab in the background stops
 * painting. The puppeteer page gains `errors`, the messages of its uncaught exceptions.
 */
export async function openPage(browser, url, { viewport } = {}) {
  const page = await browser.newPage({ type: 'window' });
  const lines = [];
  page.errors = [];
  page.on('console', (message) => lines.push(`${message.type()}: ${message.text()}`));
  page.on('pageerror', (error) => {
    page.errors.push(error.message);
    lines.push(`uncaught: ${error.message}`);
  });
  resources.add({
    report: () => lines.length > 0 && `--- ${url}\n${lines.slice(-REPORTED_LINES).join('\n')}`,
  });
  if (viewport) await page.setViewport(viewport);
  await page.evaluateOnNewDocument(installRecorder);
  await page.goto(url);
  return page;
}
