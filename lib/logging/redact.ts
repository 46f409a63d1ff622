const HIDDEN = '[redacted]';
/** A shorter secret would match ordinary words. */
const MIN_SECRET_LENGTH = 8;

const SECRET_FIELD =
  /(key|secret|token|ticket|proof|pass|password|pwd|credential|authorization|cookie|signature)s?$/i;

/** Each matches the secret alone. */
const SECRET_TEXTS = [
  // A schema's complaint ends with the value that it refused. A stack may follow.
  /(?<=received )"[^]*?(?=\n {4}at |$)/gi,
  // Tokens and tickets start as base64 of JSON.
  /\beyJ[\w+/=.-]{16,}/g,
  /(?<=\b(?:Basic|Bearer) )[!-~]{16,}/gi,
  /(?<=mauth_signature=|ice-pwd:|whsec_)[\w+/=]+/g,
  // The user and password of a URL.
  /(?<=:\/\/)[^\s/@]+(?=@)/g,
];

/** Takes secrets out of one line of JSON: by their field's name, by their look and by their value. */
export function redactLine(line: string, secrets: Iterable<string | undefined>): string {
  const entry: unknown = JSON.parse(line, (field, value: unknown) => {
    if (SECRET_FIELD.test(field)) return HIDDEN;
    return typeof value === 'string' ? redactText(value, secrets) : value;
  });
  return `${JSON.stringify(entry)}\n`;
}

function redactText(text: string, secrets: Iterable<string | undefined>): string {
  let clean = text;
  for (const secret of secrets) {
    if (secret && secret.length >= MIN_SECRET_LENGTH) clean = clean.replaceAll(secret, HIDDEN);
  }
  for (const pattern of SECRET_TEXTS) clean = clean.replace(pattern, HIDDEN);
  return clean;
}
