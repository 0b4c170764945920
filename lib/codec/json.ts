/** Like `JSON.stringify`, but writes a `bigint` as an exact JSON number. */
export function toJson(value: unknown, indent?: number | string): string {
  const mark = crypto.randomUUID();
  const text = JSON.stringify(value, (_key, item: unknown) => (typeof item === 'bigint' ? mark + item : item), indent);
  return text?.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1');
}
