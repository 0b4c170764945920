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

/** A reader such as `head` may leave early. */
export function endWithOutput(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    process.exit();
  });
}

/** Lets a command finish its work though its terminal or its reader has gone. */
export function outliveOutput(): void {
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners('error').on('error', () => {});
}
