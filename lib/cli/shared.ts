// What the subcommands have in common.
import { InvalidArgumentError, Option } from 'commander';

export function netnsOption(): Option {
  return new Option('-n, --netns <name>', 'the network namespace: a name as in `ip netns`, or a path');
}

/** Reads an option that is a time. */
export function seconds(text: string): number {
  const value = Number(text);
  if (value > 0 && value <= 86_400) return value;
  throw new InvalidArgumentError('It must be from 1 to 86400 seconds.');
}
