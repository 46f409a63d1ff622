const ABOUT_ICE = /^(m=|a=(group:BUNDLE|mid:|ice-|candidate:|end-of-candidates))/;
/** A minute's worth at the highest rate of restarts, which is longer than a request can take. */
const MAX_REPLACED = 60;

interface Credentials {
  ufrag: string;
  pwd: string;
}

/** A client's ICE credentials, and those before them, which a late request may still carry. */
export class RemoteCredentials {
  #current: Credentials;
  #replaced: Credentials[] = [];

  constructor(first: Credentials) {
    this.#current = first;
  }

  get haveChanged(): boolean {
    return this.#replaced.length > 0;
  }

  /** A part that is left out matches any. */
  ageOf({ ufrag, pwd }: Partial<Credentials>): 'current' | 'replaced' | 'new' {
    const matches = (known: Credentials) =>
      (ufrag ?? known.ufrag) === known.ufrag && (pwd ?? known.pwd) === known.pwd;
    if (matches(this.#current)) return 'current';
    return this.#replaced.some(matches) ? 'replaced' : 'new';
  }

  use(next: Credentials): void {
    if (this.ageOf(next) === 'current') return;
    this.#replaced = [...this.#replaced, this.#current].slice(-MAX_REPLACED);
    this.#current = next;
  }
}

/** The part of an answer that replies to an ICE restart (RFC 9725, section 4.3.3). */
export function iceFragmentOf(answer: string): string {
  const [session = '', ...sections] = answer.split(/^(?=m=)/m);
  const transport = sections.find((section) => section.includes('\na=ice-ufrag:')) ?? '';
  const lines = (session + transport).split('\r\n').filter((line) => ABOUT_ICE.test(line));
  return `${lines.join('\r\n')}\r\n`;
}
