/** What the page shows. It is kept in the address's fragment, so Back and links work. */
export interface Place {
  roomId?: string;
  offset: number;
}

export function currentPlace(): Place {
  const fields = new URLSearchParams(location.hash.slice(1));
  const offset = Number(fields.get('offset'));
  return {
    roomId: fields.get('room') ?? undefined,
    offset: Number.isSafeInteger(offset) && offset > 0 ? offset : 0,
  };
}

export function linkTo({ roomId, offset }: Place): string {
  const fields = new URLSearchParams();
  if (roomId) fields.set('room', roomId);
  if (offset > 0) fields.set('offset', String(offset));
  return `#${fields.toString()}`;
}
