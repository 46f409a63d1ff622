/** Makes an event for `dispatchEvent`. Events are plain objects, so Licode's four makers are one. */
function createEvent<const Event extends { type: string }>(spec: Event): Event {
  return { ...spec };
}

export {
  createEvent as ConnectionEvent,
  createEvent as LicodeEvent,
  createEvent as RoomEvent,
  createEvent as StreamEvent,
};
