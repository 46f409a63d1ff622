// Exits with 0 if the server in this container says that it is healthy, over HTTP or HTTPS.
import http from 'node:http';
import https from 'node:https';

const request = {
  host: '127.0.0.1',
  port: process.env.ERIZO_PORT || 3001,
  path: '/healthz',
  agent: false,
  // The certificate names the public host, not loopback.
  rejectUnauthorized: false,
};

function ask(protocol) {
  return new Promise((resolve) => {
    protocol
      .get({ ...request, signal: AbortSignal.timeout(4000) }, (response) => {
        response.resume();
        resolve(response.statusCode === 200);
      })
      .on('error', () => resolve(false));
  });
}

if (!(await ask(http)) && !(await ask(https))) {
  console.error(`No healthy answer from ${request.path} on port ${request.port}.`);
  process.exitCode = 1;
}
