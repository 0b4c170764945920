/**
 * A node of the model without its undefined keys, as a person would write it. It runs for each node of a ruleset, so
 * unlike the codec's `defined` it makes no arrays, and is only for objects whose keys are ours.
 */
export function compact<T extends object>(fields: T): T {
  const result = {} as T;
  for (const key in fields) if (fields[key] !== undefined) result[key] = fields[key];
  return result;
}
