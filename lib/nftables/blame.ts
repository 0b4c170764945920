// Ties an error to the input that caused it, so that a front end such as the text parser can point at its source.

/** Where in the input an error arose. */
export interface Blame {
  /** The index of the command. */
  command?: number;
  /** The objects and arrays of the input that enclose the fault, innermost first. */
  readonly nodes: object[];
  /** The literal at fault, if it was one. */
  literal?: unknown;
}

const blames = new WeakMap<object, Blame>();

/** What is known of an error's origin. A kernel's error has only `command`. */
export function blameOf(error: unknown): Blame | undefined {
  return blames.get(error as object);
}

function record(error: object): Blame {
  let found = blames.get(error);
  if (found === undefined) {
    found = { nodes: [] };
    blames.set(error, found);
  }
  return found;
}

/** Notes that the error arose within this part of the input, and gives the error back. */
export function blame<E>(node: unknown, error: E): E {
  if (typeof error !== 'object' || error === null) return error;
  const found = record(error);
  if (typeof node === 'object' && node !== null) found.nodes.push(node);
  else if (found.nodes.length === 0) found.literal ??= node;
  return error;
}

/** Notes the command that caused the error, also as its public `index`, and gives the error back. */
export function blameCommand<E>(index: number, error: E): E {
  if (typeof error !== 'object' || error === null) return error;
  record(error).command = index;
  return Object.assign(error, { index });
}
