/** Like `JSON.stringify`, but writes a `bigint` as an exact JSON number. */
export function toJson(value: unknown, indent?: number | string): string {
  const mark = crypto.randomUUID();
  const text = JSON.stringify(value, (_key, item: unknown) => (typeof item === 'bigint' ? mark + item : item), indent);
  return text?.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1');
}

/** Like `JSON.parse`, but an integer beyond 2^53 becomes a `bigint` rather than lose digits. */
export function fromJson(text: string): unknown {
  const plain: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return plain;
  const mark = crypto.randomUUID();
  const marked = text.replace(/"(?:[^"\\]|\\.)*"|[-\d][-+.\deE]*/g, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token,
  );
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}
