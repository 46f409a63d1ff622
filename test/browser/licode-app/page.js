// A page written for Licode: events and callbacks only. Its query has `name`, `room` and `type`.
'use strict';

const byId = (id) => document.getElementById(id);
const camera = Erizo.Stream({
  // The fake microphone's beep would otherwise be removed as noise or echo.
  audio: { echoCancellation: false, noiseSuppression: false, autoGainControl: false },
  video: true,
  data: true,
  videoSize: [160, 120, 320, 240],
  videoFrameRate: [5, 10],
  attributes: { name: new URLSearchParams(location.search).get('name') },
});
let room;

function setStatus(text) {
  byId('status').textContent = text;
}

function append(parentId, tag, text) {
  const element = byId(parentId).appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function ask(method, url, callback) {
  const request = new XMLHttpRequest();
  request.onload = function () {
    if (request.status === 200) callback(request.responseText);
    else setStatus(request.responseText);
  };
  request.open(method, url);
  request.send();
}

function subscribe(stream) {
  if (stream.getID() === camera.getID()) return;
  stream.addEventListener('stream-data', function (event) {
    append('chat', 'li', event.stream.getAttributes().name + ': ' + event.msg.text);
  });
  room.subscribe(stream, {}, function (result, error) {
    if (result === undefined) setStatus(error);
  });
}

function join(token) {
  room = Erizo.Room({ token: token });
  room.addEventListener('room-connected', function (event) {
    room.publish(camera, { maxVideoBW: 300 }, function (id, error) {
      setStatus(id === undefined ? error : room.p2p ? 'live, peer to peer' : 'live');
    });
    event.streams.forEach(subscribe);
  });
  room.addEventListener('stream-added', function (event) {
    subscribe(event.stream);
  });
  room.addEventListener('stream-subscribed', function (event) {
    const tile = append('others', 'div', '');
    tile.id = 'tile' + event.stream.getID();
    event.stream.show(tile.id);
  });
  room.addEventListener('stream-removed', function (event) {
    if (event.stream.elementID !== undefined) byId(event.stream.elementID).remove();
  });
  room.addEventListener('room-disconnected', function () {
    setStatus('disconnected');
  });
  room.connect();
}

function listUsers() {
  const users = 'users?roomId=' + room.roomID;
  ask('GET', users, function (text) {
    byId('users').textContent = '';
    JSON.parse(text).forEach(function (user) {
      append('users', 'button', user.name).onclick = function () {
        ask('DELETE', users + '&name=' + encodeURIComponent(user.name), listUsers);
      };
    });
  });
}

byId('list').onclick = listUsers;
byId('say').onsubmit = function (event) {
  event.preventDefault();
  camera.sendData({ text: byId('text').value });
};

camera.addEventListener('access-accepted', function () {
  camera.show('me', { speaker: false });
  ask('POST', 'token' + location.search, join);
});
camera.init();
