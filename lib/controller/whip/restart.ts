const ABOUT_ICE = /^(m=|a=(group:BUNDLE|mid:|ice-|candidate:|end-of-candidates))/;

/** The part of an answer that replies to an ICE restart (RFC 9725, section 4.3.3). */
export function iceFragmentOf(answer: string): string {
  const [session = '', ...sections] = answer.split(/^(?=m=)/m);
  const transport = sections.find((section) => section.includes('\na=ice-ufrag:')) ?? '';
  const lines = (session + transport).split('\r\n').filter((line) => ABOUT_ICE.test(line));
  return `${lines.join('\r\n')}\r\n`;
}
