// The back end of an application written for Licode. Only the path in `require` is new.
'use strict';

const fs = require('fs');
const http = require('http');
const path = require('path');
const N = require('erizo-one/nuve');

const env = process.env;
const FILES = { '/': ['index.html', 'text/html'], '/page.js': ['page.js', 'text/javascript'] };

N.API.init(env.SERVICE_ID, env.SERVICE_KEY, env.NUVE_URL);

function findOrCreateRoom(name, isP2p, ok, err) {
  function search(text) {
    const found = JSON.parse(text).find((room) => room.name === name);
    if (found) ok(found);
    else N.API.createRoom(name, ok, err, { p2p: isP2p, data: { app: 'standup' } });
  }
  N.API.getRooms(search, err);
}

function route(request, response) {
  const url = new URL(request.url, 'http://localhost');
  const query = Object.fromEntries(url.searchParams);
  const ok = (text) => response.end(text);
  const err = (message, status) => response.writeHead(status || 502).end(message);

  if (FILES[url.pathname]) {
    const [name, type] = FILES[url.pathname];
    response.setHeader('content-type', type + '; charset=utf-8');
    return fs.createReadStream(path.join(__dirname, name)).pipe(response);
  }
  response.setHeader('content-type', 'text/plain; charset=utf-8');
  switch (request.method + ' ' + url.pathname) {
    case 'GET /erizo.js':
      return response.writeHead(302, { location: env.NUVE_URL + 'erizo.js' }).end();
    case 'POST /token': {
      const admit = (room) => N.API.createToken(room._id, query.name, 'presenter', ok, err);
      return findOrCreateRoom(query.room, query.type === 'p2p', admit, err);
    }
    case 'GET /users':
      return N.API.getUsers(query.roomId, ok, err);
    case 'DELETE /users':
      return N.API.deleteUser(query.roomId, query.name, ok, err);
    default:
      return err('Not found', 404);
  }
}

const server = http.createServer(route).listen(0, '127.0.0.1', function () {
  console.log('http://localhost:' + server.address().port + '/');
});
